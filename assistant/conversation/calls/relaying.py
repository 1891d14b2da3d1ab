"""Passes a note on to the other party, and tells its sender what became of it."""

from assistant.conversation.core import timing, wording
from assistant.conversation.core.desk import Desk
from assistant.conversation.core.limits import LATE
from assistant.conversation.core.memory import Note, Parties
from assistant.conversation.core.messages import Button, Relay
from assistant.logbook import clock

CALL_COMMAND = "/chiama"


def relay(desk: Desk, note: Note, parties: Parties) -> None:
    """The words go on untouched. Who sent them stands on a button, which no sender can imitate."""
    if note.relayed:
        return
    note.relayed, receiver = True, parties.other(note.sender)
    label = f"Da {desk.name(note.sender)} · treno {parties.train}"
    button = Button(label, f"{CALL_COMMAND} {parties.train}" if receiver == parties.dispatcher else "/stato")
    origin = Relay(note.id, note.sender, parties.train, clock.now() + desk.settings.waits.unanswered)
    desk.memory.arrivals.put(note.id, origin.expires)
    if note.sent_at and timing.age(note) > LATE:
        desk.tell(receiver, f"⚠️ In ritardo: il messaggio che segue è stato inviato {timing.said_when(note.sent_at)}.")
    desk.tell(receiver, label if note.recording else note.text, button, recording=note.recording, relay=origin)
    if desk.memory.drills.get(receiver):
        desk.tell(
            receiver, "⚠️ Questo messaggio è vero, e tu sei in esercitazione.", Button("Torna in servizio", "/esci")
        )
    elif receiver == parties.dispatcher and (connected := desk.post(receiver).train) not in (None, parties.train):
        text = f"⚠️ Questo messaggio è del treno {parties.train}, ma sei in linea con il treno {connected}."
        desk.tell(receiver, text, Button(f"Rispondi al treno {parties.train}", button.command))


def refuse(desk: Desk, note: Note, parties: Parties, why: str, *buttons: Button) -> None:
    """A voice note is passed on before it is recognised, so its receiver must be told too."""
    desk.tell(note.sender, f"{'Non vale' if note.relayed else 'Non inoltrato'} ⛔ {why}", *buttons)
    if note.relayed:
        desk.tell(parties.other(note.sender), f"Non vale ⛔ l'ultimo messaggio ricevuto (treno {parties.train}). {why}")


def acknowledge(desk: Desk, note: Note, remark: str = "") -> None:
    heard = f"Ho sentito: {wording.quoted(note.turn.text)}." if note.recording and note.turn else ""
    train = f"Inoltrato al treno {note.lane}." if note.parties and note.sender != note.parties.driver else "Inoltrato."
    desk.tell(note.sender, " ".join(filter(None, (train, heard, remark))))
