"""Holds back an order to move while the train owes a hot-box inspection, until the dispatcher insists."""

from datetime import datetime

from assistant.conversation.calls import rtb_form
from assistant.conversation.calls.dialogue_judging import states_a_procedure
from assistant.conversation.calls.relaying import refuse
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import ORDER_SECONDS
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Dialogue, Note, Parties
from assistant.desk.alarms.alarm_case_loading import MOVEMENT, NOTICE, RADIO_BLOCK, REPORT, load_case
from assistant.desk.alarms.owed_inspections import after_all_logged, forbids_moving, unanswered_part_a
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.detector_events import logged_event
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Person
from assistant.readback.report import Exchange
from assistant.trackside.events import service_day
from assistant.trackside.state import MAX_OVERNIGHT_PAUSE


def warning(ctx: Context, train: str, procedure: str) -> str | None:
    """Returns the reason why this procedure must not be carried out yet, or None if it may be."""
    tags = ctx.procedure(procedure).tags
    if MOVEMENT not in tags or not _owes_inspection(ctx, train, by_radio_block=RADIO_BLOCK in tags):
        return None
    return f"Il treno {train} deve ancora la visita RTB, e non può muoversi prima (RCF 10.5; Disp. 48/2001 art. 4.1)."


def must_be_checked_first(ctx: Context, note: Note, parties: Parties) -> bool:
    """Returns whether the note may be an order that `hold` would stop.

    Anything else, such as «Fermati», must not wait.
    """
    if note.sender != parties.dispatcher or not _owes_inspection(ctx, parties.train, by_radio_block=False):
        return False
    return note.recording.seconds >= ORDER_SECONDS if note.recording else states_a_procedure(ctx.checker, note.text)


def hold(ctx: Context, dialogue: Dialogue, exchange: Exchange) -> bool:
    """Holds back the last note, which is part of `exchange`, if it must wait. Returns whether it did.

    Only a new order or a consent is held back. Once an order has been sent, a later message may be withdrawing it.
    """
    note, parties = dialogue.notes[-1], dialogue.parties
    if note.sender != parties.dispatcher or note.insisted or note.relayed or not note.turn:
        return False
    refuses = any(finding.rule == "nulla-osta-refused" for finding in exchange.findings)
    consents = dialogue.sender == parties.driver and not refuses and states_a_procedure(ctx.checker, note.turn.text)
    if (dialogue.procedure and not consents) or not (text := warning(ctx, parties.train, exchange.procedure)):
        return False
    ctx.memory.held.put(parties.train, note)
    refuse(ctx, note, parties, text, Button("Invia comunque", f"/comunque {note.id}"))
    return True


def _owes_inspection(ctx: Context, train: str, *, by_radio_block: bool) -> bool:
    now = clock.now()
    for one in rtb_form.cases_of(ctx, train):
        case = load_case(ctx.logbook, logged_event(ctx.logbook, one.entry))
        at = max(now, case.transit.at)  # The detector's clock may be ahead.
        if case.reaches(at) and forbids_moving(case, after_all_logged(at), by_radio_block=by_radio_block):
            return True
    return _awaits_part_b(ctx, train, now)


def _awaits_part_b(ctx: Context, train: str, now: datetime) -> bool:
    def standing(tag: str) -> list[LoggedExchange]:
        wanted = Filter(ctx.settings.practice, train=train, since=service_day(now - MAX_OVERNIGHT_PAUSE), tag=tag)
        return [one for one in find_exchanges(ctx.logbook, wanted) if not one.withdrawn]

    notices = standing(NOTICE)
    return bool(notices and unanswered_part_a([*notices, *standing(REPORT)], after_all_logged(now)))


def drop(ctx: Context, dispatcher: int, train: str) -> bool:
    """Discards the dispatcher's held order to this train. Returns whether there was one."""
    if (note := ctx.memory.held.get(train)) and note.sender == dispatcher:
        ctx.memory.held.delete(train)
        ctx.tell(dispatcher, f"Va bene: l'ordine trattenuto non andrà al treno {train}.")
        return True
    return False


def release(ctx: Context, dispatcher: Person, entry: str) -> Note:
    note = next((one for one in ctx.memory.held.values() if str(one.id) == entry), None)
    train = ctx.staffed_train(note.queue_key) if note else None
    if not (note and note.parties and train) or (dispatcher.id, train.driver) != (note.sender, note.parties.driver):
        raise RefusedError("Il pulsante è superato. Se serve ancora, ritrasmetti.")
    ctx.memory.held.delete(note.queue_key)
    ctx.logbook.append("warning-overridden", {"message": note.id, "train": note.queue_key}, actor=dispatcher.id)
    note.insisted = True
    return note
