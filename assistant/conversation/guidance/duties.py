"""Tells the dispatcher of each duty that the feed raises, and fills form M40 RTB from the alarm."""

from collections.abc import Sequence
from uuid import uuid4

from assistant.conversation.calls import roster, rtb_form
from assistant.conversation.core.desk import DISPATCHERS, Desk
from assistant.conversation.core.limits import MAX_LISTED
from assistant.conversation.core.memory import AlarmCase, Draft
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.own_items import known_items, next_number
from assistant.conversation.guidance import drafts
from assistant.conversation.guidance.questions import next_question
from assistant.desk.alarms.cases import NOTICE, REPORT, load_case
from assistant.desk.alarms.dictated_boxes import FORM_ROWS, on_form
from assistant.logbook import clock
from assistant.logbook.events import LoggedEvent, logged_event, train_events
from assistant.logbook.people import Person, everyone
from assistant.trackside.duty import Duty
from assistant.trackside.events import Transit, service_day
from phrasebook.formulas.model import Procedure

STOP, WAIVE = "stop-and-inspect", "waive-inspection"
BETWEEN_TRACKS, SEND = "interbinario", "invia"


def alert(desk: Desk, text: str, *buttons: Button) -> None:
    """With nobody holding the line, every dispatcher is told, and so is whoever takes it next."""
    for dispatcher in on_watch(desk):
        desk.tell(dispatcher.id, text, *buttons)
    if not desk.holder():
        desk.memory.untold.put(uuid4().hex, text)
        for key, _ in desk.memory.untold.items()[:-MAX_LISTED]:
            desk.memory.untold.delete(key)


def on_watch(desk: Desk) -> list[Person]:
    holder = desk.holder()
    return [holder] if holder else [person for person in everyone(desk.logbook) if person.role in DISPATCHERS]


def tell_duties(desk: Desk, event: LoggedEvent, duties: Sequence[Duty]) -> None:
    for duty in duties:
        when = f"{clock.local(duty.at):%d/%m %H:%M}"
        alert(desk, f"{'🚨' if duty.duty == STOP else '🔔'} {duty.text_it}\n({when}, {duty.article})")
    for duty in duties:
        if duty.duty == STOP and duty.train:
            _open_case(desk, event, duty, duty.train)
        elif duty.duty == WAIVE and duty.alarm:
            for case in rtb_form.cases_of(desk, duty.train):
                if logged_event(desk.logbook, case.entry).event.id == duty.alarm:
                    desk.memory.cases.delete(case.entry)


def _open_case(desk: Desk, event: LoggedEvent, duty: Duty, train: str) -> None:
    # A late event can raise the duty of an earlier transit.
    for alarm in [event, *train_events(desk.logbook, train, service_day(duty.at))]:
        if isinstance(alarm.event, Transit) and (alarm.event.id, alarm.event.at) == (duty.event, duty.at):
            case = desk.memory.cases.get(alarm.entry) or AlarmCase(alarm.entry, train, alarm.event.detector)
            desk.memory.cases.put(case.entry, case)
            for dispatcher in on_watch(desk):
                _offer_part_a(desk, dispatcher, case)
            return


def _form(desk: Desk, tag: str) -> Procedure:
    return next(procedure for procedure in desk.checker.book.procedures.values() if tag in procedure.tags)


def _part_a(desk: Desk, dispatcher: Person, case: AlarmCase, *, between_tracks: bool = False) -> Draft:
    procedure, alarm = _form(desk, NOTICE), load_case(desk.logbook, logged_event(desk.logbook, case.entry))
    if dispatcher.id not in case.numbers:
        case.numbers[dispatcher.id] = next_number(desk, dispatcher.id)
        desk.memory.cases.put(case.entry, case)
    values = known_items(desk, dispatcher, procedure, case.train) | {"number": case.numbers[dispatcher.id]}
    values[rtb_form.BETWEEN_TRACKS] = rtb_form.AUTHORISED if between_tracks else rtb_form.NOT_AUTHORISED
    if alarm.alarm.km:
        values["km"] = alarm.alarm.km
    boxes = [on_form(one, alarm) for one in alarm.transit.alarms if one.axle]
    stop = alarm.duty(STOP)
    gravest = "caldissimo" if stop and stop.notify_as == "caldissimo" else "assoluto"
    for row, box in enumerate(boxes[:FORM_ROWS], start=1):
        # With no side reported, both boxes of the axle are inspected.
        values |= {f"kind_{row}": box.kind or gravest, f"axle_{row}": box.axle, f"side_{row}": box.side or "entrambe"}
    parts = ["inspection", *["alarm"] * len(boxes[:FORM_ROWS])]
    if not alarm.transit.located or not 0 < len(boxes) <= FORM_ROWS:
        parts.append("non_selective")
    if alarm.duty("notify-next-detector-out", "amend-notice"):
        parts.append(rtb_form.NEXT_DETECTOR_OUT)
    return Draft(procedure.id, case.train, values, ["notifier_name", "next_km"], parts, parts_settled=True)


def _offer_part_a(desk: Desk, dispatcher: Person, case: AlarmCase) -> None:
    """It opens no draft, since the dispatcher may be in the middle of another."""
    draft, command = _part_a(desk, dispatcher, case), f"/partea {case.entry}"
    procedure = desk.procedure(draft.procedure)
    whole = next_question(procedure, draft) is None
    draft.values.setdefault("km", "…")
    desk.tell(
        dispatcher.id,
        drafts.sentence(procedure, draft),
        Button(f"Invia al treno {case.train}" if whole else "Indica il km", f"{command} {SEND}"),
        Button("Autorizza il lato interbinario", f"{command} {BETWEEN_TRACKS}"),
        Button(f"La detto io: chiama il {case.train}", f"/chiama {case.train}"),
    )


def _case(desk: Desk, entry: str) -> AlarmCase:
    if case := desk.memory.cases.get(entry):
        return case
    raise RefusedError("Questo allarme non è aperto. Vedi /stato.")


def part_a(desk: Desk, dispatcher: Person, words: str) -> None:
    entry, _, step = words.partition(" ")
    case = _case(desk, entry)
    if step == BETWEEN_TRACKS:
        text = f"{rtb_form.ADJACENT_TRACK_FIRST} (Disp. 48/2001 art. 4.1). È sospesa?"
        desk.tell(dispatcher.id, text, rtb_form.adjacent_track_button(case.train, case), rtb_form.part_a_button(case))
    elif step == SEND:
        draft = _part_a(desk, dispatcher, case)
        if next_question(desk.procedure(draft.procedure), draft):
            drafts.start(desk, dispatcher, draft)
        else:
            roster.connect(desk, dispatcher, case.train)
            drafts.transmit(desk, dispatcher, draft)
    else:
        _offer_part_a(desk, dispatcher, case)


def adjacent_track_stopped(desk: Desk, dispatcher: Person, words: str) -> None:
    number, _, entry = words.partition(" caso ")
    number = roster.train_number(number)
    if not (train := desk.manned(number)):
        raise RefusedError(f"Nessuno è in servizio sul treno {number}.")
    train.adjacent_stopped = (dispatcher.id, clock.now())
    desk.memory.trains.put(number, train)
    desk.logbook.append("adjacent-track", {"train": number}, actor=dispatcher.id)
    desk.tell(dispatcher.id, f"Registrato: binario attiguo fermo per il treno {number}. Ora trasmetti la parte A.")
    if entry:
        drafts.start(desk, dispatcher, _part_a(desk, dispatcher, _case(desk, entry), between_tracks=True))


def part_b(desk: Desk, driver: Person, _: str) -> None:
    procedure, train = _form(desk, REPORT), desk.post(driver.id).train
    for case in rtb_form.cases_of(desk, train):
        if not load_case(desk.logbook, logged_event(desk.logbook, case.entry)).transit.located:
            desk.tell(driver.id, "Allarme non selettivo: se prosegui, non oltre 70 km/h (Disp. 48/2001 art. 4.1).")
    drafts.start(desk, driver, Draft(procedure.id, train, known_items(desk, driver, procedure, train)))
