"""Forwards a message to the other party, and tells its sender whether it was forwarded."""

from assistant.conversation.core import message_timing, verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.limits import LATE
from assistant.conversation.core.messages import Button, Relay
from assistant.conversation.core.persistent_state import Note, Parties
from assistant.logbook import clock

CALL_COMMAND = "/chiama"


def relay(ctx: Context, note: Note, parties: Parties) -> None:
    """Forwards the message unchanged. The sender's name goes on a button, which a user cannot fake."""
    if note.relayed:
        return
    note.relayed, receiver = True, parties.other(note.sender)
    label = f"Da {ctx.name(note.sender)} · treno {parties.train}"
    button = Button(label, f"{CALL_COMMAND} {parties.train}" if receiver == parties.dispatcher else "/stato")
    origin = Relay(note.id, note.sender, parties.train, clock.now() + ctx.settings.waits.unanswered)
    ctx.memory.arrivals.put(note.id, origin.expires)
    if note.sent_at and message_timing.age(note) > LATE:
        ctx.tell(
            receiver, f"⚠️ In ritardo: il messaggio che segue è stato inviato {message_timing.said_when(note.sent_at)}."
        )
    ctx.tell(receiver, label if note.recording else note.text, button, recording=note.recording, relay=origin)
    if ctx.memory.drills.get(receiver):
        ctx.tell(
            receiver, "⚠️ Questo messaggio è vero, e tu sei in esercitazione.", Button("Torna in servizio", "/esci")
        )
    elif receiver == parties.dispatcher and (connected := ctx.user_state(receiver).train) not in (None, parties.train):
        text = f"⚠️ Questo messaggio è del treno {parties.train}, ma sei in linea con il treno {connected}."
        ctx.tell(receiver, text, Button(f"Rispondi al treno {parties.train}", button.command))


def refuse(ctx: Context, note: Note, parties: Parties, why: str, *buttons: Button) -> None:
    """Rejects a message.

    If it was already forwarded, as a voice note is before recognition, the receiver is told too.
    """
    ctx.tell(note.sender, f"{'Non vale' if note.relayed else 'Non inoltrato'} ⛔ {why}", *buttons)
    if note.relayed:
        ctx.tell(parties.other(note.sender), f"Non vale ⛔ l'ultimo messaggio ricevuto (treno {parties.train}). {why}")


def acknowledge(ctx: Context, note: Note, remark: str = "") -> None:
    heard = f"Ho sentito: {verdict_wording.quoted(note.turn.text)}." if note.recording and note.turn else ""
    train = (
        f"Inoltrato al treno {note.queue_key}." if note.parties and note.sender != note.parties.driver else "Inoltrato."
    )
    ctx.tell(note.sender, " ".join(filter(None, (train, heard, remark))))
