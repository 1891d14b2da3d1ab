"""Holds back an order to move while the train owes a hot-box inspection, until the dispatcher insists."""

from assistant.conversation.calls import rtb_form
from assistant.conversation.calls.relaying import refuse
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.memory import AlarmCase, Note, Parties
from assistant.conversation.core.messages import Button, RefusedError
from assistant.desk.alarms.cases import MOVEMENT, RADIO_BLOCK, load_case
from assistant.logbook import clock
from assistant.logbook.events import logged_event
from assistant.logbook.people import Person
from assistant.readback.report import Exchange


def hold(desk: Desk, note: Note, parties: Parties, exchange: Exchange) -> bool:
    """Returns whether the note, which is part of that exchange, was held back."""
    tags = desk.procedure(exchange.procedure).tags
    refuses = any(finding.rule == "nulla-osta-refused" for finding in exchange.findings)
    if note.sender != parties.dispatcher or note.insisted or note.relayed or refuses or MOVEMENT not in tags:
        return False
    if not (owed := [case for case in rtb_form.cases_of(desk, parties.train) if _forbids(desk, case, tags)]):
        return False
    desk.memory.held.put(parties.train, note)
    text = (
        f"Il treno {parties.train} deve ancora la visita per l'allarme di {owed[0].detector}, e non può muoversi prima"
        " (RCF 10.5; Disp. 48/2001 art. 4.1)."
    )
    refuse(desk, note, parties, text, Button("Invia comunque", f"/comunque {note.id}"))
    return True


def _forbids(desk: Desk, case: AlarmCase, tags: frozenset[str]) -> bool:
    alarm = load_case(desk.logbook, logged_event(desk.logbook, case.entry))
    # After a missed balise, a train in alarm is ordered on as far as the place of its inspection.
    led_on = RADIO_BLOCK in tags and alarm.duty("hold-at-check-point") and not case.part_a
    return alarm.reaches(max(clock.now(), alarm.transit.at)) and not alarm.inspection and not led_on


def release(desk: Desk, dispatcher: Person, entry: str) -> Note:
    note = next((one for one in desk.memory.held.values() if str(one.id) == entry), None)
    train = desk.manned(note.lane) if note else None
    if not (note and note.parties and train) or (dispatcher.id, train.driver) != (note.sender, note.parties.driver):
        raise RefusedError("Il pulsante è superato. Se serve ancora, ritrasmetti.")
    desk.memory.held.delete(note.lane)
    desk.logbook.append("warning-overridden", {"message": note.id, "train": note.lane}, actor=dispatcher.id)
    note.insisted = True
    return note
