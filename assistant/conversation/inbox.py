"""Logs each message, passes it on, and has each lane's notes checked in the order in which they came."""

import secrets
from dataclasses import replace

from assistant.conversation.calls import held_orders, relaying, roster, turns
from assistant.conversation.calls.hearing import Hearing
from assistant.conversation.calls.judging import train_named
from assistant.conversation.core import timing
from assistant.conversation.core.desk import DISPATCHERS, STAFF, Desk
from assistant.conversation.core.limits import MAX_WAITING_NOTES, ORDER_SECONDS
from assistant.conversation.core.memory import Draft, Note, Parties, unrouted_lane
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.guidance import drills
from assistant.logbook import clock
from assistant.logbook.audio import keep_audio
from assistant.logbook.queries.people import Person
from assistant.readback.call import Speaker, Turn


def send(desk: Desk, person: Person, message: Incoming) -> None:
    drill = desk.memory.drills.get(person.id)
    if not drill and person.role not in STAFF:
        raise RefusedError("Il tuo ruolo non prende parte alle chiamate. Vedi /aiuto.")
    speaker = drill.speaker if drill else Speaker(person.role)
    note = Note(0, person.id, speaker, None, message.text or "", message.recording, message.forwarded)
    note.line = desk.line
    note.sent_at, note.ready = timing.sent_at(desk, message), not message.recording
    if not drill:
        note.unrouted = _must_be_heard_first(desk, person, message)
        if not note.unrouted and not _route(desk, person, note):
            return
    waiting = desk.memory.lanes.get(note.lane) or []
    if len(waiting) >= MAX_WAITING_NOTES:
        raise RefusedError("Non inoltrato: troppi messaggi attendono ancora la verifica. Riprova tra poco.")
    body = _address(note) | {
        "text": message.text,
        "forwarded": message.forwarded,
        "drill": bool(drill) or desk.settings.practice,
        "sent_at": message.sent_at and clock.stamp(message.sent_at),
    }
    note.id = desk.logbook.append("message", body, actor=person.id).seq
    if note.parties:
        _pass_on(desk, note, note.parties, waiting)
    if message.caption and not drill:
        desk.tell(note.sender, "La didascalia non è stata inoltrata né verificata.")
    if note.recording:
        desk.memory.unheard.put(note.id, note)
        desk.work.to_hear.append(note)
    _advance(desk, note.lane, [*waiting, note])


def _address(note: Note) -> dict[str, object]:
    parties = note.parties
    return {"train": parties and parties.train, "to": parties and parties.other(note.sender)}


def _must_be_heard_first(desk: Desk, person: Person, message: Incoming) -> bool:
    """Whether it is a dispatcher's voice note that may be for another train, or must not overtake one."""
    if person.role not in DISPATCHERS:
        return False
    if desk.memory.lanes.get(unrouted_lane(person.id)):
        return True
    if not message.recording or roster.is_engaged(desk, person.id):
        return False
    connected = desk.post(person.id).train
    others = any(train != connected for train in roster.trains_in_service(desk))
    return others and (not desk.manned(connected) or message.recording.seconds >= ORDER_SECONDS)


def _route(desk: Desk, person: Person, note: Note) -> bool:
    """Settles whom the note is for. A typed order whose train is in doubt is held back, to be sent by button."""
    named = train_named(desk.checker, note.turn.words) if note.turn and person.role in DISPATCHERS else None
    if roster.turn_to(desk, person, named):
        note.parties = roster.parties_of(desk, person)
        return True
    called = desk.post(person.id).train
    text = f"Non inoltrato ⛔ Il messaggio nomina il treno {named}, ma la chiamata è con il treno {called}."
    if note.recording:
        desk.tell(person.id, text, Button(f"Chiama il treno {named}", f"{relaying.CALL_COMMAND} {named}"))
    else:
        draft = Draft("", named, {}, step=secrets.token_hex(3), text=note.text)
        desk.memory.drafts.put(person.id, draft)
        desk.tell(
            person.id,
            f"{text} Se hai sbagliato numero, riscrivilo.",
            Button(f"Invia al treno {named}", f"/invia {draft.step}"),
        )
    return False


def _pass_on(desk: Desk, note: Note, parties: Parties, ahead: list[Note]) -> None:
    """It goes at once, unless it can be checked first in a few milliseconds, or may be an order that is too old."""
    roster.pick_up(desk, parties)
    slow = (bool(ahead) or not note.ready) and not held_orders.must_be_checked_first(desk, note, parties)
    if slow and all(other.relayed for other in ahead) and not timing.is_stale(desk, timing.age(note)):
        relaying.relay(desk, note, parties)


def send_anyway(desk: Desk, dispatcher: Person, entry: str) -> None:
    note = held_orders.release(desk, dispatcher, entry)
    assert note.parties
    roster.connect(desk, dispatcher, note.lane)
    _advance(desk, note.lane, [*(desk.memory.lanes.get(note.lane) or []), note])


def heard(desk: Desk, note_id: int, hearing: Hearing) -> None:
    if not (note := desk.memory.unheard.get(note_id)):
        return
    desk.memory.unheard.delete(note_id)
    note.ready, note.too_long = True, hearing.too_long
    if (call := hearing.call) and (words := tuple(word for turn in call.turns for word in turn.words)):
        note.heard = Turn(note.speaker, words)
        note.seconds, note.engine, note.model, note.damage = call.seconds, call.engine, call.model, call.damage
    if hearing.audio:
        note.clip = keep_audio(desk.logbook, hearing.audio)
        body = {"message": note.id, "audio": [{"name": note.clip}], "text": note.turn and note.turn.text}
        desk.logbook.append("recording", body, actor=note.sender)
    waiting = desk.memory.lanes.get(note.lane) or []  # An interruption empties the lane.
    _advance(desk, note.lane, [note if other.id == note.id else other for other in waiting])


def _advance(desk: Desk, lane: str, waiting: list[Note]) -> None:
    while waiting and waiting[0].ready:
        note = waiting.pop(0)
        if note.parties:
            # Its words are unknown, but a person may well make them out.
            if note.turn is None and not timing.is_stale(desk, timing.age(note)):
                relaying.relay(desk, note, note.parties)
            turns.take(desk, note, note.parties)
        elif note.unrouted:
            _send_on(desk, replace(note, unrouted=False))
        else:
            drills.take(desk.on(note.line), note)
    if waiting:
        desk.memory.lanes.put(lane, waiting)
    else:
        desk.memory.lanes.delete(lane)


def _send_on(desk: Desk, note: Note) -> None:
    try:
        if not (person := desk.person(note.sender)) or not _route(desk, person, note):
            return
    except RefusedError as refusal:
        desk.tell(note.sender, refusal.text, *refusal.buttons)
        return
    assert note.parties
    desk.logbook.append("message-routed", {"message": note.id} | _address(note), actor=note.sender)
    waiting = desk.memory.lanes.get(note.lane) or []
    _pass_on(desk, note, note.parties, waiting)
    _advance(desk, note.lane, [*waiting, note])
