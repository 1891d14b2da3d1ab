"""Follows an alarm through form M40 RTB: part A to the driver, part B back, then the filled form to both."""

from assistant.conversation.calls import alarm_acknowledgement
from assistant.conversation.calls.alarm_acknowledgement import part_a_button
from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import ADJACENT_TRACK_WORD_LASTS
from assistant.conversation.core.messages import Button, Document
from assistant.conversation.core.persistent_state import AlarmCase, Parties
from assistant.desk.alarms.alarm_case_loading import NOTICE, REPORT, load_case
from assistant.desk.alarms.axle_box_crosscheck import differences
from assistant.desk.intake.call_logging import exchanges_of
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.detector_events import logged_event
from assistant.paper.forms import render_form
from assistant.readback.report import Exchange

BETWEEN_TRACKS, AUTHORISED, NOT_AUTHORISED = "between_tracks", "si autorizza", "non si autorizza"
NEXT_DETECTOR_OUT = "next_detector_out"
ADJACENT_TRACK_FIRST = "Prima di autorizzare la visita lato interbinario va sospesa la circolazione sul binario attiguo"
PART_B = Button("Compila la parte B", "/parteb")


def cases_of(ctx: Context, train: str | None) -> list[AlarmCase]:
    return [case for case in ctx.memory.cases.values() if case.train == train]


def adjacent_track_button(train: str, case: AlarmCase | None = None) -> Button:
    return Button("Confermo: il binario attiguo è fermo", f"/attiguo {train}" + (f" caso {case.entry}" if case else ""))


def adjacent_track_is_stopped(ctx: Context, train: str, dispatcher: int) -> bool:
    staffed_train = ctx.staffed_train(train)
    if not staffed_train or not staffed_train.adjacent_stopped:
        return False
    who, when = staffed_train.adjacent_stopped
    return who == dispatcher and clock.now() - when <= ADJACENT_TRACK_WORD_LASTS


def on_complete(ctx: Context, parties: Parties, logged: LoggedExchange) -> None:
    if logged.tagged(NOTICE):
        _on_part_a(ctx, parties, logged)
    elif logged.tagged(REPORT):
        _on_part_b(ctx, parties, logged)


def on_order(ctx: Context, parties: Parties, procedure: str) -> None:
    if NOTICE in ctx.procedure(procedure).tags:
        for case in sorted(cases_of(ctx, parties.train), key=lambda case: case.part_a is not None)[:1]:
            alarm_acknowledgement.taken(ctx, case.entry, parties.dispatcher)


def on_withdrawn(ctx: Context, parties: Parties, logged: LoggedExchange) -> None:
    """Reopens an alarm whose part A or part B was withdrawn, so that it awaits that part again."""
    for case in cases_of(ctx, parties.train):
        if case.part_a == logged.call:
            case.part_a = None
            ctx.memory.cases.put(case.entry, case)
            text = f"⚠️ L'allarme di {case.detector} per il treno {case.train} attende di nuovo la parte A."
            ctx.tell(parties.dispatcher, text, part_a_button(case))
    for closing in ctx.logbook.of_kind("case-closed") if logged.tagged(REPORT) else ():
        if closing.body["part_b"] == logged.call:
            alarm = load_case(ctx.logbook, logged_event(ctx.logbook, closing.body["alarm"]))
            case = AlarmCase(alarm.alarm.entry, parties.train, alarm.transit.detector, part_a=closing.body["part_a"])
            case.line = alarm.alarm.line
            ctx.memory.cases.put(case.entry, case)
            text = f"⚠️ L'allarme di {case.detector} per il treno {case.train} è riaperto: manca la parte B."
            ctx.tell(parties.driver, text, PART_B)
            ctx.tell(parties.dispatcher, text)


def _on_part_a(ctx: Context, parties: Parties, logged: LoggedExchange) -> None:
    if staffed_train := ctx.staffed_train(parties.train):
        staffed_train.adjacent_stopped = None
        ctx.memory.trains.put(parties.train, staffed_train)
    cases = sorted(cases_of(ctx, parties.train), key=lambda case: case.part_a is not None)
    if not cases:
        return
    case, gaps = min(((case, _gaps(ctx, case, logged.exchange)) for case in cases), key=lambda pair: len(pair[1]))
    if gaps:
        text = "\n".join([f"⚠️ La parte A del treno {case.train} non corrisponde all'allarme e va ritrasmessa.", *gaps])
        ctx.tell(parties.driver, text)
        ctx.tell(parties.dispatcher, text, part_a_button(case))
        return
    case.part_a = logged.call
    alarm_acknowledgement.taken(ctx, case.entry, parties.dispatcher)
    ctx.memory.cases.put(case.entry, case)
    ctx.tell(parties.driver, "Immobilizza il treno ed esegui la visita. Poi comunica l'esito con la parte B.", PART_B)
    ctx.tell(parties.dispatcher, f"Allarme del treno {case.train}: ora attendo la parte B.")


def _gaps(ctx: Context, case: AlarmCase, notice: Exchange) -> list[str]:
    alarm = load_case(ctx.logbook, logged_event(ctx.logbook, case.entry))
    gaps = [italian for _, italian in differences(notice, alarm)]
    if alarm.alarm.km and notice.sent("km") != alarm.alarm.km:
        gaps.append(f"L'apparecchiatura è al km {alarm.alarm.km}.")
    if alarm.duty("notify-next-detector-out") and not notice.sent(NEXT_DETECTOR_OUT):
        gaps.append("Manca l'avviso che il successivo RTB è fuori servizio.")
    return gaps


def _on_part_b(ctx: Context, parties: Parties, logged: LoggedExchange) -> None:
    for case in cases_of(ctx, parties.train):
        if case.part_a is None:
            text = f"⚠️ L'allarme di {case.detector} per il treno {case.train} resta aperto: manca la parte A."
            ctx.tell(parties.driver, text)
            ctx.tell(parties.dispatcher, text, part_a_button(case))
            continue
        ctx.memory.cases.delete(case.entry)
        ctx.logbook.append("case-closed", {"alarm": case.entry, "part_a": case.part_a, "part_b": logged.call})
        ctx.tell_both(parties, f"Allarme di {case.detector} chiuso per il treno {case.train}. Segue il modulo.")
        for part in [*exchanges_of(ctx.logbook, case.part_a)[-1:], logged]:
            procedure = ctx.procedure(part.exchange.procedure)
            form = Document(f"{procedure.id}-{case.train}-{part.call}.html", render_form(part.exchange, procedure))
            for person in (parties.driver, parties.dispatcher):
                ctx.tell(
                    person, f"Modulo compilato: {verdict_wording.subject(procedure.id, case.train)}", document=form
                )
