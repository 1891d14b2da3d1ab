"""The context that every handler receives: the logbook, the phrasebook, the people, and methods to send replies."""

from copy import copy
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any
from uuid import uuid4

from assistant.conversation.core.limits import Waits
from assistant.conversation.core.messages import Button, Escalation, Reply
from assistant.conversation.core.persistent_state import Memory, Note, Parties, Train, UserState
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.checking import Checker
from assistant.desk.health import Component, ComponentKind
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.intake.line_checkers import Lines
from assistant.logbook.queries.people import Person, Role, active_person, person_name
from assistant.logbook.store import Logbook
from phrasebook.formulas.model import Procedure

DISPATCHERS = frozenset({Role.DCO, Role.DM})
STAFF = DISPATCHERS | {Role.DRIVER}
LINE = "line"
TITLES = {
    Role.DCO: "DCO",
    Role.DM: "DM",
    Role.DRIVER: "agente di condotta",
    Role.TRAINER: "istruttore",
    Role.AUDITOR: "verificatore",
}


@dataclass(frozen=True, slots=True)
class Settings:
    front: str
    waits: Waits = field(default_factory=Waits)
    practice: bool = False
    """If true, every exchange is logged as a drill."""
    seed: int | None = None
    administrator: str | None = None
    """The person who is told, along with the dispatchers, when a component of the service stops."""


@dataclass
class PendingWork:
    """The replies to send and the voice notes to recognise next. All of them are already stored."""

    replies: list[Reply] = field(default_factory=list)
    to_hear: list[Note] = field(default_factory=list)

    def take(self, keep: tuple[int, int] = (0, 0)) -> "PendingWork":
        """Removes and returns all that was added since `size` was `keep`."""
        taken = PendingWork(self.replies[keep[0] :], self.to_hear[keep[1] :])
        del self.replies[keep[0] :], self.to_hear[keep[1] :]
        return taken

    @property
    def size(self) -> tuple[int, int]:
        return len(self.replies), len(self.to_hear)


class Context:
    """There is one context for each line, with its own phrasebook and dispatcher. They share everything else."""

    def __init__(self, logbook: Logbook, lines: Lines, settings: Settings) -> None:
        """With several lines, the context that is built here serves the calls whose line is not known."""
        self.logbook, self.lines, self.settings = logbook, lines, settings
        self.has_several_lines = len(lines.names) > 1
        self.memory = Memory(logbook, settings.front)
        self.random = Random(settings.seed)
        self.work = PendingWork()
        self.parts: dict[tuple[ComponentKind, str], Component] = {}
        """The last reported state of each component of the service."""
        self._contexts: dict[str | None, Context] = {None: self}
        self._serve(lines.unnamed)
        for checker in lines.checkers if self.has_several_lines else ():
            ctx = copy(self)
            ctx._serve(checker)
            self._contexts[ctx.line] = ctx

    def _serve(self, checker: Checker) -> None:
        checker.book.remember_readings()
        self.checker, self.line = checker, checker.line.name if checker.line else None
        self.recorder = CallRecorder.using(self.logbook, checker)
        self.events = EventRecorder(self.logbook, checker.line)
        self.holder_key = f"{LINE}:{self.line}" if self.has_several_lines else LINE

    def on(self, line: str | None) -> "Context":
        return self._contexts.get(line) or self._contexts[None]

    def covers(self, line: str | None) -> bool:
        """Returns whether something on `line` concerns this context. An unknown line concerns every context."""
        return self.on(line) in (self, self.on(None))

    def procedure(self, name: str) -> Procedure:
        return self.checker.book.procedures.get(name) or self.lines.procedures[name]

    def name(self, person: int) -> str:
        """Reads the name from the logbook each time, since it may have been corrected or erased."""
        return person_name(self.logbook, person)

    def person(self, person: int | None) -> Person | None:
        """Returns None if the person was revoked, or their Telegram account now belongs to someone else."""
        found = None if person is None else active_person(self.logbook, person)
        return found if found and found.telegram is not None else None

    def user_state(self, person: int) -> UserState:
        return self.memory.user_states.get(person) or UserState()

    def staffed_train(self, train: str | None) -> Train | None:
        found = self.memory.trains.get(train) if train else None
        return found if found and self.person(found.driver) else None

    def holder(self) -> Person | None:
        return self.person(self.memory.holder.get(self.holder_key))

    def is_held_by(self, person: int) -> bool:
        """Returns whether the person holds this line. If the line is unknown, holding any line counts."""
        holders = self.memory.holder
        return holders.get(self.holder_key) == person or (not self.line and person in holders.values())

    def answer(self, account: int, text: str, *buttons: Button, stored: bool = True, **extras: Any) -> None:
        """Queues a reply. Pass `stored=False` for a secret, or for a message that says the logbook has failed."""
        reply = Reply(uuid4().hex, account, text, buttons, **extras)
        if stored:
            self.memory.outbox.put(reply.key, reply)
        self.work.replies.append(reply)

    def tell(self, person: int, text: str, *buttons: Button, **extras: Any) -> None:
        if (found := self.person(person)) and found.telegram is not None:
            self.answer(found.telegram, text, *buttons, **extras)

    def tell_party(self, parties: Parties, person: int, text: str, *buttons: Button, call: int | None = None) -> None:
        """Tells one party the state of a procedure. If delivery fails, the other party is asked to pass it on."""
        vital = Escalation(text, person, (person,), parties.train, parties.other(person), call)
        self.tell(person, text, *buttons, vital=vital)

    def tell_both(self, parties: Parties, text: str, call: int | None = None) -> None:
        for person in (parties.driver, parties.dispatcher):
            self.tell_party(parties, person, text, call=call)

    def note_place(self, number: str, place: str | None) -> None:
        if place and (train := self.memory.trains.get(number)):
            self.memory.trains.put(number, replace(train, place=place))

    def count_mistake(self, person: int, procedure: str, change: int = 1) -> None:
        user_state = self.user_state(person)
        slips = user_state.slips | {procedure: user_state.slips.get(procedure, 0) + change}
        user_state.slips = {name: count for name, count in slips.items() if count > 0}
        self.memory.user_states.put(person, user_state)
