"""Holds back an order to move while the train owes a hot-box inspection, until the dispatcher insists."""

from datetime import datetime

from assistant.conversation.calls import rtb_form
from assistant.conversation.calls.judging import states_a_procedure
from assistant.conversation.calls.relaying import refuse
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import ORDER_SECONDS
from assistant.conversation.core.memory import Note, Parties, Talk
from assistant.conversation.core.messages import Button, RefusedError
from assistant.desk.alarms.cases import MOVEMENT, NOTICE, RADIO_BLOCK, REPORT, load_case
from assistant.desk.alarms.owed_inspections import after_all_logged, forbids_moving, unanswered_part_a
from assistant.logbook import clock
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.queries.events import logged_event
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Person
from assistant.readback.report import Exchange
from assistant.trackside.events import service_day
from assistant.trackside.state import MAX_OVERNIGHT_PAUSE


def warning(desk: Desk, train: str, procedure: str) -> str | None:
    """Why that procedure must not be carried out yet, if it must not."""
    tags = desk.procedure(procedure).tags
    if MOVEMENT not in tags or not _owes_inspection(desk, train, by_radio_block=RADIO_BLOCK in tags):
        return None
    return f"Il treno {train} deve ancora la visita RTB, e non può muoversi prima (RCF 10.5; Disp. 48/2001 art. 4.1)."


def must_be_checked_first(desk: Desk, note: Note, parties: Parties) -> bool:
    """Whether it may be an order that `hold` would stop. Anything else, such as «Fermati», must not wait."""
    if note.sender != parties.dispatcher or not _owes_inspection(desk, parties.train, by_radio_block=False):
        return False
    return note.recording.seconds >= ORDER_SECONDS if note.recording else states_a_procedure(desk.checker, note.text)


def hold(desk: Desk, talk: Talk, exchange: Exchange) -> bool:
    """Returns whether the last note, which is part of that exchange, was held back.

    Only a new order or a consent is. Once an order is out, what follows may be taking it back.
    """
    note, parties = talk.notes[-1], talk.parties
    if note.sender != parties.dispatcher or note.insisted or note.relayed or not note.turn:
        return False
    refuses = any(finding.rule == "nulla-osta-refused" for finding in exchange.findings)
    consents = talk.sender == parties.driver and not refuses and states_a_procedure(desk.checker, note.turn.text)
    if (talk.procedure and not consents) or not (text := warning(desk, parties.train, exchange.procedure)):
        return False
    desk.memory.held.put(parties.train, note)
    refuse(desk, note, parties, text, Button("Invia comunque", f"/comunque {note.id}"))
    return True


def _owes_inspection(desk: Desk, train: str, *, by_radio_block: bool) -> bool:
    now = clock.now()
    for one in rtb_form.cases_of(desk, train):
        case = load_case(desk.logbook, logged_event(desk.logbook, one.entry))
        at = max(now, case.transit.at)  # The detector's clock may be ahead.
        if case.reaches(at) and forbids_moving(case, after_all_logged(at), by_radio_block=by_radio_block):
            return True
    return _awaits_part_b(desk, train, now)


def _awaits_part_b(desk: Desk, train: str, now: datetime) -> bool:
    def standing(tag: str) -> list[LoggedExchange]:
        wanted = Filter(desk.settings.practice, train=train, since=service_day(now - MAX_OVERNIGHT_PAUSE), tag=tag)
        return [one for one in find_exchanges(desk.logbook, wanted) if not one.withdrawn]

    notices = standing(NOTICE)
    return bool(notices and unanswered_part_a([*notices, *standing(REPORT)], after_all_logged(now)))


def drop(desk: Desk, dispatcher: int, train: str) -> bool:
    """Says whether an order of theirs to that train was being held."""
    if (note := desk.memory.held.get(train)) and note.sender == dispatcher:
        desk.memory.held.delete(train)
        desk.tell(dispatcher, f"Va bene: l'ordine trattenuto non andrà al treno {train}.")
        return True
    return False


def release(desk: Desk, dispatcher: Person, entry: str) -> Note:
    note = next((one for one in desk.memory.held.values() if str(one.id) == entry), None)
    train = desk.manned(note.lane) if note else None
    if not (note and note.parties and train) or (dispatcher.id, train.driver) != (note.sender, note.parties.driver):
        raise RefusedError("Il pulsante è superato. Se serve ancora, ritrasmetti.")
    desk.memory.held.delete(note.lane)
    desk.logbook.append("warning-overridden", {"message": note.id, "train": note.lane}, actor=dispatcher.id)
    note.insisted = True
    return note
