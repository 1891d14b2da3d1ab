"""Logs each incoming message, forwards it, and queues it so that each train's messages are checked in order."""

import secrets
from dataclasses import replace

from assistant.conversation.calls import dialogue_messages, inspection_owed_warning, relaying, train_roster
from assistant.conversation.calls.dialogue_judging import train_named
from assistant.conversation.calls.voice_note_transcription import RecognitionResult
from assistant.conversation.core import message_timing
from assistant.conversation.core.context import DISPATCHERS, STAFF, Context
from assistant.conversation.core.limits import MAX_WAITING_NOTES, ORDER_SECONDS
from assistant.conversation.core.messages import Button, Incoming, RefusedError
from assistant.conversation.core.persistent_state import Draft, Note, Parties, unrouted_queue
from assistant.conversation.guidance import drills
from assistant.logbook import clock
from assistant.logbook.audio import keep_audio
from assistant.logbook.queries.people import Person
from assistant.readback.call import Speaker, Turn


def send(ctx: Context, person: Person, message: Incoming) -> None:
    drill = ctx.memory.drills.get(person.id)
    if not drill and person.role not in STAFF:
        raise RefusedError("Il tuo ruolo non prende parte alle chiamate. Vedi /aiuto.")
    speaker = drill.speaker if drill else Speaker(person.role)
    note = Note(0, person.id, speaker, None, message.text or "", message.recording, message.forwarded)
    note.line = ctx.line
    note.sent_at, note.ready = message_timing.sent_at(ctx, message), not message.recording
    if not drill:
        note.unrouted = _must_be_heard_first(ctx, person, message)
        if not note.unrouted and not _route(ctx, person, note):
            return
    waiting = ctx.memory.queues.get(note.queue_key) or []
    if len(waiting) >= MAX_WAITING_NOTES:
        raise RefusedError("Non inoltrato: troppi messaggi attendono ancora la verifica. Riprova tra poco.")
    body = _address(note) | {
        "text": message.text,
        "forwarded": message.forwarded,
        "drill": bool(drill) or ctx.settings.practice,
        "sent_at": message.sent_at and clock.stamp(message.sent_at),
    }
    note.id = ctx.logbook.append("message", body, actor=person.id).seq
    if note.parties:
        _forward_if_due(ctx, note, note.parties, waiting)
    if message.caption and not drill:
        ctx.tell(note.sender, "La didascalia non è stata inoltrata né verificata.")
    if note.recording:
        ctx.memory.unheard.put(note.id, note)
        ctx.work.to_hear.append(note)
    _advance(ctx, note.queue_key, [*waiting, note])


def _address(note: Note) -> dict[str, object]:
    parties = note.parties
    return {"train": parties and parties.train, "to": parties and parties.other(note.sender)}


def _must_be_heard_first(ctx: Context, person: Person, message: Incoming) -> bool:
    """Returns whether a dispatcher's message must wait for recognition before it is routed.

    That is so for a voice note that may be for another train, and for any message queued behind such a note.
    """
    if person.role not in DISPATCHERS:
        return False
    if ctx.memory.queues.get(unrouted_queue(person.id)):
        return True
    if not message.recording or train_roster.is_engaged(ctx, person.id):
        return False
    connected = ctx.user_state(person.id).train
    others = any(train != connected for train in train_roster.trains_in_service(ctx))
    return others and (not ctx.staffed_train(connected) or message.recording.seconds >= ORDER_SECONDS)


def _route(ctx: Context, person: Person, note: Note) -> bool:
    """Decides whom the note is for. A typed order whose train is in doubt is held until its sender presses a button."""
    named = train_named(ctx.checker, note.turn.words) if note.turn and person.role in DISPATCHERS else None
    if train_roster.connect_to_named_train(ctx, person, named):
        note.parties = train_roster.parties_of(ctx, person)
        return True
    called = ctx.user_state(person.id).train
    text = f"Non inoltrato ⛔ Il messaggio nomina il treno {named}, ma la chiamata è con il treno {called}."
    if note.recording:
        ctx.tell(person.id, text, Button(f"Chiama il treno {named}", f"{relaying.CALL_COMMAND} {named}"))
    else:
        draft = Draft("", named, {}, step=secrets.token_hex(3), text=note.text)
        ctx.memory.drafts.put(person.id, draft)
        ctx.tell(
            person.id,
            f"{text} Se hai sbagliato numero, riscrivilo.",
            Button(f"Invia al treno {named}", f"/invia {draft.step}"),
        )
    return False


def _forward_if_due(ctx: Context, note: Note, parties: Parties, ahead: list[Note]) -> None:
    """Forwards the note at once, unless it can be checked first in a few milliseconds or may be a stale order."""
    train_roster.pick_up(ctx, parties)
    slow = (bool(ahead) or not note.ready) and not inspection_owed_warning.must_be_checked_first(ctx, note, parties)
    if slow and all(other.relayed for other in ahead) and not message_timing.is_stale(ctx, message_timing.age(note)):
        relaying.relay(ctx, note, parties)


def send_anyway(ctx: Context, dispatcher: Person, entry: str) -> None:
    note = inspection_owed_warning.release(ctx, dispatcher, entry)
    assert note.parties
    train_roster.connect(ctx, dispatcher, note.queue_key)
    _advance(ctx, note.queue_key, [*(ctx.memory.queues.get(note.queue_key) or []), note])


def heard(ctx: Context, note_id: int, recognition: RecognitionResult) -> None:
    if not (note := ctx.memory.unheard.get(note_id)):
        return
    ctx.memory.unheard.delete(note_id)
    note.ready, note.too_long = True, recognition.too_long
    if (call := recognition.call) and (words := tuple(word for turn in call.turns for word in turn.words)):
        note.heard = Turn(note.speaker, words)
        note.seconds, note.engine, note.model, note.damage = call.seconds, call.engine, call.model, call.damage
    if recognition.audio:
        note.clip = keep_audio(ctx.logbook, recognition.audio)
        body = {"message": note.id, "audio": [{"name": note.clip}], "text": note.turn and note.turn.text}
        ctx.logbook.append("recording", body, actor=note.sender)
    waiting = ctx.memory.queues.get(note.queue_key) or []  # An interruption empties the queue.
    _advance(ctx, note.queue_key, [note if other.id == note.id else other for other in waiting])


def _advance(ctx: Context, queue_key: str, waiting: list[Note]) -> None:
    while waiting and waiting[0].ready:
        note = waiting.pop(0)
        if note.parties:
            # Recognition failed, but a person may still understand the audio.
            if note.turn is None and not message_timing.is_stale(ctx, message_timing.age(note)):
                relaying.relay(ctx, note, note.parties)
            dialogue_messages.take(ctx, note, note.parties)
        elif note.unrouted:
            _route_and_queue(ctx, replace(note, unrouted=False))
        else:
            drills.take(ctx.on(note.line), note)
    if waiting:
        ctx.memory.queues.put(queue_key, waiting)
    else:
        ctx.memory.queues.delete(queue_key)


def _route_and_queue(ctx: Context, note: Note) -> None:
    try:
        if not (person := ctx.person(note.sender)) or not _route(ctx, person, note):
            return
    except RefusedError as refusal:
        ctx.tell(note.sender, refusal.text, *refusal.buttons)
        return
    assert note.parties
    ctx.logbook.append("message-routed", {"message": note.id} | _address(note), actor=note.sender)
    waiting = ctx.memory.queues.get(note.queue_key) or []
    _forward_if_due(ctx, note, note.parties, waiting)
    _advance(ctx, note.queue_key, [*waiting, note])
