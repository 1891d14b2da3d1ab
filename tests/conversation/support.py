"""A conversation on a real logbook, with people who can be made to talk. The names are invented."""

from dataclasses import replace
from datetime import timedelta
from functools import cache
from importlib.resources import files
from itertools import count
from pathlib import Path

from assistant.conversation.calls.voice_note_transcription import RecognitionResult
from assistant.conversation.core.context import Settings
from assistant.conversation.core.messages import Incoming, Outcome, Recording
from assistant.conversation.service import Conversation
from assistant.desk.checking import Checker
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff import enrolment
from assistant.logbook import clock
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Role
from assistant.readback.call import Call, Turn
from assistant.trackside.events import parse_event
from phrasebook.italian.tokens import Word

LINE = Path(str(files("recordings") / "lines" / "conventional.toml"))
HEADER = "treno 8642 del 3 marzo, fermo al segnale di protezione di Agropoli, applicazione procedura"
SHUNT = f"{HEADER} CTC01. Avanzamento in manovra sull'itinerario di arrivo con istradamento sul binario 3."
ON_SIGHT = f"{HEADER} CTC03. Marcia a vista fino al successivo segnale."
PRESCRIBES, UNDERSTOOD = "DCO Salerno, Marino, prescrive all'agente di condotta:", "Agente di condotta inteso dal DCO:"
ORDER, READBACK = f"{PRESCRIBES} {SHUNT}", f"{UNDERSTOOD} {SHUNT}"
WRONG = READBACK.replace("binario 3", "binario 2")
OTHER_ORDER, OTHER_READBACK = f"{PRESCRIBES} {ON_SIGHT}", f"{UNDERSTOOD} {ON_SIGHT}"
_SUPERO_ROSSO = (
    f"per {HEADER} SR02. Richiesta operazione Supero Rosso per superamento segnale di protezione di Agropoli"
    " a via impedita con segnale di avanzamento attivo a luce fissa."
)
REQUEST = f"Agente di condotta richiede al DCO: {_SUPERO_ROSSO}"
CONSENT = f"DCO Salerno, Marino, all'agente di condotta, nulla osta: {_SUPERO_ROSSO}"


@cache
def checker(line=LINE):
    return Checker(line)


def alarm(**changes):
    event = {"id": "a1", "at": clock.now().isoformat(), "type": "transit", "detector": "RTB-42", "train": "8642"}
    boxes = [{"kind": "assoluto", "axle": 14, "side": "destra"}]
    return parse_event(event | {"direction": "up", "alarms": boxes} | changes)


def breaches(logged):
    """The rules of its findings. The sample orders keep one date, which is seldom today's."""
    return [finding.rule for finding in logged.findings if finding.rule != "wrong-date"]


def read_back(form, prompt):
    """A form's text as its receiver says it, closed with the words that the prompt gives."""
    return f"{form.partition('. ')[2].partition(' Data ')[0]} {prompt.partition('«')[2].rstrip('».')}."


class Room:
    def __init__(self, logbook, monkeypatch, line=LINE, lines=None):
        self.lines = lines or Lines(checker(line))
        self.logbook, self.checker, self.inboxes, self.keys = logbook, checker(line), {}, count()
        self._monkeypatch, self.failures = monkeypatch, {}
        self.restart()

    def restart(self):
        self.conversation = Conversation(self.logbook, self.lines, Settings("test", seed=1, administrator="Ada Ferri"))

    def join(self, name=None, role=None):
        user = User(self, 100 + len(self.inboxes))
        if name:
            invitation = enrolment.invite(self.logbook, name, Role(role))
            user.id = invitation.person.id
            user.say(f"/start {invitation.code}")
        return user

    def do(self, work, fresh=True):
        """Delivers the replies. Each inbox then holds only what this step brought."""
        for account, inbox in self.inboxes.items():
            arrived = [reply for reply in work.replies if reply.account == account and account not in self.failures]
            inbox[0 if fresh else len(inbox) :] = arrived
        outcomes = [Outcome(reply, clock.now(), self.failures.get(reply.account)) for reply in work.replies]
        if (more := self.conversation.settle(outcomes)).replies:
            self.do(more, fresh=False)
        return work

    def stop_for(self, **span):
        later = clock.now() + timedelta(**span)
        self._monkeypatch.setattr(clock, "now", lambda: later)

    def wait(self, **span):
        self.stop_for(**span)
        self.do(self.conversation.tick())

    def hear(self, note, text, doubtful=(), audio=None, **facts):
        """Gives the conversation what a recogniser would, for a voice note."""
        path = self.logbook.home / "note.ogg"
        path.write_bytes(audio or text.encode())
        words = tuple(Word(w, at, at + 1, w.strip(",.") not in doubtful) for at, w in enumerate(text.split()))
        call = replace(Call("note", (Turn(None, words),), len(words), "engine", "model"), **facts)
        self.do(self.conversation.heard(note, RecognitionResult(path, call)))

    def logged(self, drill=False):
        return list(find_exchanges(self.logbook, Filter(drill=drill)))

    def entries(self, kind):
        return [entry.body | {"actor": entry.actor} for entry in self.logbook.of_kind(kind)]

    def verdicts(self):
        return [logged.exchange.verdict for logged in self.logged()]


class User:
    def __init__(self, room, account):
        self.room, self.account = room, account
        self.inbox = room.inboxes[account] = []

    def message(self, text=None, **facts):
        return Incoming(str(next(self.room.keys)), self.account, text, **facts)

    def say(self, text=None, **facts):
        self.room.do(self.room.conversation.receive([self.message(text, **facts)]))
        return self.read

    def record(self, seconds=20, **facts):
        """Sends a voice note, which is not yet recognised."""
        message = self.message(recording=Recording("file", seconds=seconds), **facts)
        return self.room.do(self.room.conversation.receive([message])).to_hear[0]

    def speak(self, text, **facts):
        self.room.hear(self.record(), text, **facts)
        return self.read

    @property
    def read(self):
        return "\n".join(reply.text for reply in self.inbox)

    @property
    def buttons(self):
        return {button.label: button.command for reply in self.inbox for button in reply.buttons}

    def button(self, words):
        return self.buttons.get(words) or next(command for label, command in self.buttons.items() if words in label)

    def press(self, words):
        return self.say(self.button(words), pressed=True)
