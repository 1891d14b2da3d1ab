"""Logs each message, passes it on, and has each lane's notes checked in the order in which they came."""

from assistant.conversation.calls import roster, turns, verdicts
from assistant.conversation.calls.hearing import Hearing
from assistant.conversation.core.desk import STAFF, Desk
from assistant.conversation.core.limits import LATE, MAX_WAITING_NOTES
from assistant.conversation.core.memory import Note, Parties, drill_lane
from assistant.conversation.core.messages import Incoming, RefusedError, Relay
from assistant.conversation.guidance import drills
from assistant.logbook import clock
from assistant.logbook.audio import keep_audio
from assistant.logbook.people import Person
from assistant.readback.call import Speaker, Turn


def send(desk: Desk, person: Person, message: Incoming) -> None:
    parties: Parties | None = None
    if drill := desk.memory.drills.get(person.id):
        speaker = drill.speaker
    elif person.role in STAFF:
        speaker, parties = Speaker(person.role), roster.parties_of(desk, person)
    else:
        raise RefusedError("Il tuo ruolo non prende parte alle chiamate. Vedi /aiuto.")
    waiting = desk.memory.lanes.get(parties.train if parties else drill_lane(person.id)) or []
    if len(waiting) >= MAX_WAITING_NOTES:
        raise RefusedError("Non inoltrato: troppi messaggi attendono ancora la verifica. Riprova tra poco.")
    body = {
        "train": parties and parties.train,
        "to": parties and parties.other(person.id),
        "text": message.text,
        "forwarded": message.forwarded,
        "drill": parties is None or desk.settings.practice,
    }
    entry = desk.logbook.append("message", body, actor=person.id)
    note = Note(entry.seq, person.id, speaker, parties, message.text or "", message.recording, message.forwarded)
    if parties:
        _pass_on(desk, note, parties, message, at_once=bool(waiting or note.recording))
    if note.recording:
        desk.memory.unheard.put(note.id, note)
        desk.work.to_hear.append(note)
    else:
        note.ready = True
    _advance(desk, note.lane, [*waiting, note])


def _pass_on(desk: Desk, note: Note, parties: Parties, message: Incoming, *, at_once: bool) -> None:
    """A text with nothing ahead of it is checked first, in a few milliseconds, so that it can be held back."""
    roster.pick_up(desk, parties)
    if message.sent_at and clock.now() - message.sent_at > LATE:
        when = f"{clock.local(message.sent_at):%d/%m alle %H:%M}"
        desk.tell(parties.other(note.sender), f"⚠️ In ritardo: il messaggio che segue è stato inviato il {when}.")
    if at_once:
        turns.relay(desk, note, parties)
    if message.caption:
        desk.tell(note.sender, "La didascalia non è stata inoltrata né verificata.")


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
            turns.take(desk, note, note.parties)
        else:
            drills.take(desk, note)
    if waiting:
        desk.memory.lanes.put(lane, waiting)
    else:
        desk.memory.lanes.delete(lane)


def undelivered(desk: Desk, relay: Relay) -> None:
    text = f"Non consegnato ⛔ il tuo messaggio (treno {relay.train}) non è arrivato. Usa il telefono di servizio."
    desk.tell(relay.sender, text)
    desk.logbook.append("undelivered", {"message": relay.note})
    talk = desk.memory.talks.get(relay.train)
    in_hand = [*(talk.notes if talk else ()), *(desk.memory.lanes.get(relay.train) or ())]
    if any(note.id == relay.note for note in in_hand):
        verdicts.interrupt(desk, relay.train, "un messaggio non è stato consegnato")
