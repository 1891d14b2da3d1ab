"""Tells the dispatcher of each duty that the feed raises, and fills form M40 RTB from the alarm."""

from collections.abc import Sequence
from datetime import timedelta

from assistant.conversation.calls import alerts, lines, roster, rtb_form
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import SHIFT
from assistant.conversation.core.memory import AlarmCase, Draft, Offer
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.own_items import known_items, next_number
from assistant.conversation.guidance import drafts
from assistant.conversation.guidance.questions import next_question
from assistant.desk.alarms.cases import NOTICE, REPORT, Case, load_case
from assistant.desk.alarms.dictated_boxes import FORM_ROWS, on_form
from assistant.logbook import clock
from assistant.logbook.queries.events import (
    ALARM_NOTED,
    LoggedEvent,
    alarm_notes,
    alarms_without_notice,
    find_alarms,
    logged_event,
    train_events,
)
from assistant.logbook.queries.people import Person
from assistant.trackside.duty import Duty
from assistant.trackside.events import Inspection, Transit, service_day
from assistant.trackside.rules import limit_70
from phrasebook.formulas.model import Procedure

STOP, WAIVE = "stop-and-inspect", "waive-inspection"
BETWEEN_TRACKS, SEND, DICTATE = "interbinario", "invia", "detto"


def tell_duties(desk: Desk, event: LoggedEvent, duties: Sequence[Duty]) -> None:
    urgent: dict[int, list[Duty]] = {}
    if isinstance(transit := event.event, Transit) and clock.now() - transit.at < SHIFT:
        lines.put_train_on(desk, transit.train, desk.line)
    stops = {duty: case for duty in duties if duty.duty == STOP and (case := _open_case(desk, event, duty))}
    for duty in duties:
        entry, buttons = stops[duty].entry if duty in stops else event.entry, []
        if duty.urgent:
            urgent.setdefault(entry, []).append(duty)
            buttons = [] if duty in stops else [alerts.take_up_button(entry)]
        elif duty.duty == WAIVE and not duty.alarm:
            buttons = [Button("Prepara l'esonero", f"/esonero {event.entry}")]
        alerts.alert(desk, _worded(duty), *buttons, alarm=entry)
    for entry, raised in urgent.items():
        alerts.await_taking_up(desk, entry, "\n".join(map(_worded, raised)), raised[0].train)
    for case in stops.values():
        for dispatcher in alerts.on_watch(desk):
            _offer_part_a(desk, dispatcher, case)
    _drop_what_is_over(desk, event, duties)


def forgotten_alarms(desk: Desk) -> list[Case]:
    """Those that stopped a train and are not being chased: an earlier release logged them, or `inteso record` did."""
    now, found = clock.now(), []
    recent = alarms_without_notice(desk.logbook, service_day(now) - timedelta(days=1), None, None, None)
    opened = [logged_event(desk.logbook, case.entry) for case in desk.memory.cases.values() if not case.part_a]
    for alarm in {one.entry: one for one in (*opened, *recent)}.values():
        served = not alarm.line or not desk.lines.names or alarm.line in desk.lines.names
        taken = any(note.kind in ("alarm-taken", ALARM_NOTED) for note in alarm_notes(desk.logbook, alarm.entry))
        if served and not taken and not desk.memory.alerts.get(alarm.entry):
            case = load_case(desk.logbook, alarm)
            if case.needs_inspection and not case.inspection and (alarm in opened or case.reaches(now)):
                found.append(case)
    return found


def raise_forgotten(desk: Desk, case: Case) -> None:
    tell_duties(desk.on(case.alarm.line), case.alarm, list(filter(None, [case.duty(STOP)])))


def _worded(duty: Duty) -> str:
    return f"{'🚨' if duty.urgent else '🔔'} {duty.text_it}\n({clock.local(duty.at):%d/%m %H:%M}, {duty.article})"


def _open_case(desk: Desk, event: LoggedEvent, duty: Duty) -> AlarmCase | None:
    # A late event can raise the duty of an earlier transit.
    for alarm in [event, *train_events(desk.logbook, duty.train or "", service_day(duty.at))]:
        if isinstance(transit := alarm.event, Transit) and (transit.id, transit.at) == (duty.event, duty.at):
            case = desk.memory.cases.get(alarm.entry) or AlarmCase(alarm.entry, transit.train, transit.detector)
            case.line = desk.line
            desk.memory.cases.put(case.entry, case)
            desk.note_place(case.train, duty.place)
            return case
    return None


def _drop_what_is_over(desk: Desk, event: LoggedEvent, duties: Sequence[Duty]) -> None:
    """A reported inspection shows that somebody took the alarm up. A waiver ends its case too."""
    if isinstance(inspection := event.event, Inspection):
        for case in rtb_form.cases_of(desk, inspection.train):
            if logged_event(desk.logbook, case.entry).event.at <= inspection.at:
                desk.memory.alerts.delete(case.entry)
    for duty in duties:
        for case in rtb_form.cases_of(desk, duty.train) if duty.duty == WAIVE and duty.alarm else ():
            if logged_event(desk.logbook, case.entry).event.id == duty.alarm:
                desk.memory.cases.delete(case.entry)
                desk.memory.alerts.delete(case.entry)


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
    return Draft(procedure.id, case.train, values, parts=parts, parts_settled=True)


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
        Button("La detto io: chiama il treno", f"{command} {DICTATE}"),
        *([alerts.take_up_button(case.entry)] if desk.memory.alerts.get(case.entry) else ()),
    )


def _case(desk: Desk, entry: str) -> AlarmCase:
    if case := desk.memory.cases.get(entry):
        return case
    raise RefusedError("Questo allarme non è aperto. Vedi /stato.")


def part_a(desk: Desk, dispatcher: Person, words: str) -> None:
    entry, _, step = words.partition(" ")
    case = _case(desk, entry)
    desk = desk.on(case.line)
    alerts.taken(desk, case.entry, dispatcher.id)
    if step == DICTATE:
        roster.call(desk, dispatcher, case.train)
    elif step in (SEND, BETWEEN_TRACKS) and not desk.manned(case.train):
        text = f"Il treno {case.train} non è in servizio su Inteso: detta la parte A con il telefono di servizio."
        desk.tell(dispatcher.id, text)
    elif step == BETWEEN_TRACKS:
        text = f"{rtb_form.ADJACENT_TRACK_FIRST} (Disp. 48/2001 art. 4.1). È sospesa?"
        desk.tell(
            dispatcher.id,
            text,
            rtb_form.adjacent_track_button(case.train, case),
            Button("Indietro", f"/partea {entry}"),
        )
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
        desk = desk.on((case := _case(desk, entry)).line)
        drafts.start(desk, dispatcher, _part_a(desk, dispatcher, case, between_tracks=True))


def waiver(desk: Desk, dispatcher: Person, entry: str) -> None:
    """Art. 5.3 b wants the waiver in writing, and part A has a box for it."""
    for alarm in find_alarms(desk.logbook, service_day(clock.now()) - timedelta(days=1)):
        if str(alarm.entry) == entry and (case := load_case(desk.logbook, alarm)).duty(WAIVE):
            desk, transit = desk.on(alarm.line), case.transit
            procedure = _form(desk, NOTICE)
            values = known_items(desk, dispatcher, procedure, transit.train) | ({"km": alarm.km} if alarm.km else {})
            draft = Draft(procedure.id, transit.train, values, parts=["detector_failed"], parts_settled=True)
            return drafts.start(desk, dispatcher, draft)
    raise RefusedError("Per questo allarme non è previsto l'esonero.")


def part_b(desk: Desk, driver: Person, _: str) -> None:
    procedure, train = _form(desk, REPORT), desk.post(driver.id).train
    draft = Draft(procedure.id, train, known_items(desk, driver, procedure, train))
    alarms = [
        load_case(desk.logbook, logged_event(desk.logbook, case.entry)) for case in rtb_form.cases_of(desk, train)
    ]
    if not all(alarm.transit.located for alarm in alarms):
        limit = f"{limit_70.SPEED} km/h"
        desk.tell(driver.id, f"Allarme non selettivo: se prosegui, non oltre {limit} (Disp. 48/2001 art. 4.1).")
        draft.offer = Offer(f"Nessuna anormalità: {limit}", "limit", {"speed": str(limit_70.SPEED)})
    drafts.start(desk, driver, draft)
