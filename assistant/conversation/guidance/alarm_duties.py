"""Tells the dispatcher of each duty that the feed raises, and fills form M40 RTB from the alarm."""

from collections.abc import Sequence
from datetime import timedelta

from assistant.conversation.calls import alarm_acknowledgement, line_assignment, rtb_form, train_roster
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import SHIFT
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import AlarmCase, Draft, SuggestedPart
from assistant.conversation.core.personal_details_autofill import known_items, next_number
from assistant.conversation.guidance import drafts
from assistant.conversation.guidance.next_draft_item import next_question
from assistant.desk.alarms.alarm_case_loading import NOTICE, REPORT, Case, load_case
from assistant.desk.alarms.axle_box_crosscheck import FORM_ROWS, on_form
from assistant.logbook import clock
from assistant.logbook.queries.detector_events import (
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


def tell_duties(ctx: Context, event: LoggedEvent, duties: Sequence[Duty]) -> None:
    urgent: dict[int, list[Duty]] = {}
    if isinstance(transit := event.event, Transit) and clock.now() - transit.at < SHIFT:
        line_assignment.put_train_on(ctx, transit.train, ctx.line)
    stops = {duty: case for duty in duties if duty.duty == STOP and (case := _open_case(ctx, event, duty))}
    for duty in duties:
        entry, buttons = stops[duty].entry if duty in stops else event.entry, []
        if duty.urgent:
            urgent.setdefault(entry, []).append(duty)
            buttons = [] if duty in stops else [alarm_acknowledgement.take_up_button(entry)]
        elif duty.duty == WAIVE and not duty.alarm:
            buttons = [Button("Prepara l'esonero", f"/esonero {event.entry}")]
        alarm_acknowledgement.alert(ctx, _worded(duty), *buttons, alarm=entry)
    for entry, raised in urgent.items():
        alarm_acknowledgement.await_taking_up(ctx, entry, "\n".join(map(_worded, raised)), raised[0].train)
    for case in stops.values():
        for dispatcher in alarm_acknowledgement.on_watch(ctx):
            _offer_part_a(ctx, dispatcher, case)
    _drop_what_is_over(ctx, event, duties)


def forgotten_alarms(ctx: Context) -> list[Case]:
    """Returns the alarms that stopped a train and have no reminder running.

    They were logged by an earlier release, or by `inteso record`.
    """
    now, found = clock.now(), []
    recent = alarms_without_notice(ctx.logbook, service_day(now) - timedelta(days=1), None, None, None)
    opened = [logged_event(ctx.logbook, case.entry) for case in ctx.memory.cases.values() if not case.part_a]
    for alarm in {one.entry: one for one in (*opened, *recent)}.values():
        served = not alarm.line or not ctx.lines.names or alarm.line in ctx.lines.names
        taken = any(note.kind in ("alarm-taken", ALARM_NOTED) for note in alarm_notes(ctx.logbook, alarm.entry))
        if served and not taken and not ctx.memory.alerts.get(alarm.entry):
            case = load_case(ctx.logbook, alarm)
            if case.needs_inspection and not case.inspection and (alarm in opened or case.reaches(now)):
                found.append(case)
    return found


def raise_forgotten(ctx: Context, case: Case) -> None:
    tell_duties(ctx.on(case.alarm.line), case.alarm, list(filter(None, [case.duty(STOP)])))


def _worded(duty: Duty) -> str:
    return f"{'🚨' if duty.urgent else '🔔'} {duty.text_it}\n({clock.local(duty.at):%d/%m %H:%M}, {duty.article})"


def _open_case(ctx: Context, event: LoggedEvent, duty: Duty) -> AlarmCase | None:
    # A late event can raise the duty of an earlier transit.
    for alarm in [event, *train_events(ctx.logbook, duty.train or "", service_day(duty.at))]:
        if isinstance(transit := alarm.event, Transit) and (transit.id, transit.at) == (duty.event, duty.at):
            case = ctx.memory.cases.get(alarm.entry) or AlarmCase(alarm.entry, transit.train, transit.detector)
            case.line = ctx.line
            ctx.memory.cases.put(case.entry, case)
            ctx.note_place(case.train, duty.place)
            return case
    return None


def _drop_what_is_over(ctx: Context, event: LoggedEvent, duties: Sequence[Duty]) -> None:
    """Stops reminders that are no longer needed.

    A reported inspection acknowledges an alarm, and a waiver closes it.
    """
    if isinstance(inspection := event.event, Inspection):
        for case in rtb_form.cases_of(ctx, inspection.train):
            if logged_event(ctx.logbook, case.entry).event.at <= inspection.at:
                ctx.memory.alerts.delete(case.entry)
    for duty in duties:
        for case in rtb_form.cases_of(ctx, duty.train) if duty.duty == WAIVE and duty.alarm else ():
            if logged_event(ctx.logbook, case.entry).event.id == duty.alarm:
                ctx.memory.cases.delete(case.entry)
                ctx.memory.alerts.delete(case.entry)


def _form(ctx: Context, tag: str) -> Procedure:
    return next(procedure for procedure in ctx.checker.book.procedures.values() if tag in procedure.tags)


def _part_a(ctx: Context, dispatcher: Person, case: AlarmCase, *, between_tracks: bool = False) -> Draft:
    procedure, alarm = _form(ctx, NOTICE), load_case(ctx.logbook, logged_event(ctx.logbook, case.entry))
    if dispatcher.id not in case.numbers:
        case.numbers[dispatcher.id] = next_number(ctx, dispatcher.id)
        ctx.memory.cases.put(case.entry, case)
    values = known_items(ctx, dispatcher, procedure, case.train) | {"number": case.numbers[dispatcher.id]}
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


def _offer_part_a(ctx: Context, dispatcher: Person, case: AlarmCase) -> None:
    """Shows the filled part A with its buttons. It opens no draft, since the dispatcher may be working on another."""
    draft, command = _part_a(ctx, dispatcher, case), f"/partea {case.entry}"
    procedure = ctx.procedure(draft.procedure)
    whole = next_question(procedure, draft) is None
    draft.values.setdefault("km", "…")
    ctx.tell(
        dispatcher.id,
        drafts.sentence(procedure, draft),
        Button(f"Invia al treno {case.train}" if whole else "Indica il km", f"{command} {SEND}"),
        Button("Autorizza il lato interbinario", f"{command} {BETWEEN_TRACKS}"),
        Button("La detto io: chiama il treno", f"{command} {DICTATE}"),
        *([alarm_acknowledgement.take_up_button(case.entry)] if ctx.memory.alerts.get(case.entry) else ()),
    )


def _case(ctx: Context, entry: str) -> AlarmCase:
    if case := ctx.memory.cases.get(entry):
        return case
    raise RefusedError("Questo allarme non è aperto. Vedi /stato.")


def part_a(ctx: Context, dispatcher: Person, words: str) -> None:
    entry, _, step = words.partition(" ")
    case = _case(ctx, entry)
    ctx = ctx.on(case.line)
    alarm_acknowledgement.taken(ctx, case.entry, dispatcher.id)
    if step == DICTATE:
        train_roster.call(ctx, dispatcher, case.train)
    elif step in (SEND, BETWEEN_TRACKS) and not ctx.staffed_train(case.train):
        text = f"Il treno {case.train} non è in servizio su Inteso: detta la parte A con il telefono di servizio."
        ctx.tell(dispatcher.id, text)
    elif step == BETWEEN_TRACKS:
        text = f"{rtb_form.ADJACENT_TRACK_FIRST} (Disp. 48/2001 art. 4.1). È sospesa?"
        ctx.tell(
            dispatcher.id,
            text,
            rtb_form.adjacent_track_button(case.train, case),
            Button("Indietro", f"/partea {entry}"),
        )
    elif step == SEND:
        draft = _part_a(ctx, dispatcher, case)
        if next_question(ctx.procedure(draft.procedure), draft):
            drafts.start(ctx, dispatcher, draft)
        else:
            train_roster.connect(ctx, dispatcher, case.train)
            drafts.transmit(ctx, dispatcher, draft)
    else:
        _offer_part_a(ctx, dispatcher, case)


def adjacent_track_stopped(ctx: Context, dispatcher: Person, words: str) -> None:
    number, _, entry = words.partition(" caso ")
    number = train_roster.train_number(number)
    if not (train := ctx.staffed_train(number)):
        raise RefusedError(f"Nessuno è in servizio sul treno {number}.")
    train.adjacent_stopped = (dispatcher.id, clock.now())
    ctx.memory.trains.put(number, train)
    ctx.logbook.append("adjacent-track", {"train": number}, actor=dispatcher.id)
    ctx.tell(dispatcher.id, f"Registrato: binario attiguo fermo per il treno {number}. Ora trasmetti la parte A.")
    if entry:
        ctx = ctx.on((case := _case(ctx, entry)).line)
        drafts.start(ctx, dispatcher, _part_a(ctx, dispatcher, case, between_tracks=True))


def waiver(ctx: Context, dispatcher: Person, entry: str) -> None:
    """Drafts a waiver of the inspection. Art. 5.3 b requires it in writing, and part A has a box for it."""
    for alarm in find_alarms(ctx.logbook, service_day(clock.now()) - timedelta(days=1)):
        if str(alarm.entry) == entry and (case := load_case(ctx.logbook, alarm)).duty(WAIVE):
            ctx, transit = ctx.on(alarm.line), case.transit
            procedure = _form(ctx, NOTICE)
            values = known_items(ctx, dispatcher, procedure, transit.train) | ({"km": alarm.km} if alarm.km else {})
            draft = Draft(procedure.id, transit.train, values, parts=["detector_failed"], parts_settled=True)
            return drafts.start(ctx, dispatcher, draft)
    raise RefusedError("Per questo allarme non è previsto l'esonero.")


def part_b(ctx: Context, driver: Person, _: str) -> None:
    procedure, train = _form(ctx, REPORT), ctx.user_state(driver.id).train
    draft = Draft(procedure.id, train, known_items(ctx, driver, procedure, train))
    alarms = [load_case(ctx.logbook, logged_event(ctx.logbook, case.entry)) for case in rtb_form.cases_of(ctx, train)]
    if not all(alarm.transit.located for alarm in alarms):
        limit = f"{limit_70.SPEED} km/h"
        ctx.tell(driver.id, f"Allarme non selettivo: se prosegui, non oltre {limit} (Disp. 48/2001 art. 4.1).")
        draft.offer = SuggestedPart(f"Nessuna anormalità: {limit}", "limit", {"speed": str(limit_70.SPEED)})
    drafts.start(ctx, driver, draft)
