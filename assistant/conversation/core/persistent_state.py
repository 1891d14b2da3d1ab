"""The conversation's state that survives a restart. A new field needs a default, so that old state still loads."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from assistant.conversation.core.messages import Recording, Reply
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State
from assistant.readback.call import Speaker, Turn
from assistant.readback.report import Verdict

_Value = TypeVar("_Value")
_typed = lru_cache(maxsize=8)(Turn.typed)
"""Cached, since each step of checking a typed note asks for its words again."""


@dataclass
class UserState:
    """What the bot remembers about one person."""

    train: str | None = None
    """The train that a driver drives, or that a dispatcher is connected to."""
    called_at: datetime | None = None
    """When the dispatcher was connected to that train, if no procedure has yet followed."""
    chose_lines: bool = False
    """Until a dispatcher has taken a line or signed off, they get the alarms of every line."""
    seat: str | None = None
    last_procedure: str | None = None
    month: str = ""
    dispatches: int = 0
    """How many numbered messages they have sent in `month`."""
    slips: dict[str, int] = field(default_factory=dict)
    """For each procedure, how many of their mistakes have not yet been cancelled by a passed drill."""


@dataclass
class Train:
    driver: int
    dispatcher: int | None = None
    """The dispatcher who called the train last."""
    adjacent_stopped: tuple[int, datetime] | None = None
    """Who confirmed that the adjacent track is stopped, and when."""
    place: str | None = None
    """The last place where the train was said to be standing."""
    line: str | None = None


@dataclass(frozen=True)
class Parties:
    train: str
    dispatcher: int
    driver: int

    def of(self, speaker: Speaker | None) -> int:
        return self.driver if speaker == Speaker.DRIVER else self.dispatcher

    def other(self, person: int) -> int:
        return self.dispatcher if person == self.driver else self.driver


@dataclass
class Note:
    """A text or voice message from one person, while it is queued and checked."""

    id: int
    """Its entry in the logbook."""
    sender: int
    speaker: Speaker
    parties: Parties | None
    """None in a drill, and while `unrouted`."""
    text: str = ""
    recording: Recording | None = None
    forwarded: bool = False
    relayed: bool = False
    ready: bool = False
    heard: Turn | None = None
    clip: str | None = None
    seconds: float | None = None
    engine: str | None = None
    model: str | None = None
    damage: str | None = None
    too_long: bool = False
    sent_at: datetime | None = None
    """When it was sent, by our clock."""
    unrouted: bool = False
    """True while its train is unknown. Once it is recognised, it goes to the train that it names."""
    line: str | None = None
    insisted: bool = False
    """True if it was held back with a warning, and its sender chose to send it anyway."""

    @property
    def turn(self) -> Turn | None:
        """The note's words. For a ready voice note, None means that recognition gave no words."""
        return self.heard if self.recording else _typed(self.speaker, self.text)

    @property
    def queue_key(self) -> str:
        """Names the queue that the note waits in. Each queue is checked in order, independently of the others."""
        if self.parties:
            return self.parties.train
        return unrouted_queue(self.sender) if self.unrouted else drill_queue(self.sender)


def unrouted_queue(person: int) -> str:
    return f"unrouted:{person}"


def drill_queue(person: int) -> str:
    return f"drill:{person}"


@dataclass
class Dialogue:
    """One order to or from a train, with its readback attempts and the free talk around it."""

    parties: Parties
    began: datetime
    moved: datetime
    """When the wait for the next step began."""
    notes: list[Note] = field(default_factory=list)
    procedure: str | None = None
    """None until an order has been recognised."""
    sender: int = 0
    verdict: Verdict | None = None
    """None while the latest order awaits its readback."""
    findings: list[str] = field(default_factory=list)
    set_aside: list[int] = field(default_factory=list)
    """The turns of partial readbacks that a whole one replaced."""
    call: int | None = None
    version: int | None = None
    reminded: bool = False
    order: int | None = None
    """The id of the note that last gave the order."""
    later: list[Note] = field(default_factory=list)
    """The last message since the readback was complete, kept as context for the next. It is not in the logged call."""
    line: str | None = None

    @property
    def is_open(self) -> bool:
        return self.procedure is not None and self.verdict != Verdict.COMPLETE

    @property
    def is_settled(self) -> bool:
        return self.verdict == Verdict.COMPLETE


@dataclass
class OrderRecheck:
    """An unanswered «Vale ancora?» ("Does it still stand?") about a complete order."""

    call: int
    parties: Parties
    asked: int
    subject: str
    note: int
    """The message that raised the doubt. `speaker` is its sender, and `words` is its text."""
    speaker: int
    words: str
    since: datetime
    due: datetime
    line: str | None = None


@dataclass
class SuggestedPart:
    """A filled-in part of a form that the menu offers first, in place of the parts that exclude it."""

    label: str
    part: str
    values: dict[str, str]


@dataclass
class Draft:
    """An order that a person is composing with the bot's help, item by item."""

    procedure: str
    train: str | None
    values: dict[str, str]
    skipped: list[str] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)
    """The optional clauses chosen, once for each row."""
    parts_settled: bool = False
    step: str = ""
    """A token that changes with each question, so that the buttons of an earlier question are refused."""
    wanted: list[str] = field(default_factory=list)
    """The optional items that the person asked to add."""
    offer: SuggestedPart | None = None
    before: "Draft | None" = None
    """The draft as it was at the previous question, for the back button."""
    text: str | None = None
    """The text of a typed order that was held back. It is sent unchanged."""


@dataclass
class Drill:
    procedure: str
    values: dict[str, str]
    speaker: Speaker
    """The role that the person plays."""
    gives_order: bool
    notes: list[Note] = field(default_factory=list)
    planted: bool = False
    over: bool = False


@dataclass
class AlarmCase:
    """An alarm that stops a train. It stays open until both parts of form M40 RTB are complete."""

    entry: int
    train: str
    detector: str
    numbers: dict[int, str] = field(default_factory=dict)
    """Part A's number, by dispatcher."""
    part_a: int | None = None
    """The call that completed part A."""
    line: str | None = None


@dataclass
class Alert:
    """An urgent duty from the feed that no dispatcher has acknowledged yet."""

    entry: int
    text: str
    train: str | None
    raised: datetime
    due: datetime
    repeats: int = 0
    line: str | None = None


class StateStore(Generic[_Value]):
    """A typed key-value store in the logbook's working state."""

    def __init__(self, logbook: Logbook, space: str, kind: type[_Value]) -> None:
        self._state, self._adapter = State(logbook, space), TypeAdapter(kind)

    def get(self, key: str | int) -> _Value | None:
        stored = self._state.get(str(key))
        return None if stored is None else self._adapter.validate_python(stored)

    def items(self) -> list[tuple[str, _Value]]:
        return [(key, self._adapter.validate_python(stored)) for key, stored in self._state.items()]

    def values(self) -> list[_Value]:
        return [value for _, value in self.items()]

    def put(self, key: str | int, value: _Value) -> None:
        self._state.put(str(key), self._adapter.dump_python(value, mode="json"))

    def delete(self, key: str | int) -> None:
        self._state.delete(str(key))


class Memory:
    """All the stores of one front end. Each has its own, so that `inteso chat` never sends the bot's replies."""

    def __init__(self, logbook: Logbook, front: str) -> None:
        self.seen = StateStore(logbook, f"{front}.seen", datetime)
        self.outbox = StateStore(logbook, f"{front}.outbox", Reply)
        self.unheard = StateStore(logbook, f"{front}.unheard", Note)
        self.queues = StateStore(logbook, f"{front}.lanes", list[Note])
        self.holder = StateStore(logbook, f"{front}.holder", int)
        self.user_states = StateStore(logbook, f"{front}.posts", UserState)
        self.trains = StateStore(logbook, f"{front}.trains", Train)
        self.dialogues = StateStore(logbook, f"{front}.talks", Dialogue)
        self.rechecks = StateStore(logbook, f"{front}.queries", OrderRecheck)
        self.drafts = StateStore(logbook, f"{front}.drafts", Draft)
        self.drills = StateStore(logbook, f"{front}.drills", Drill)
        self.cases = StateStore(logbook, f"{front}.cases", AlarmCase)
        self.held = StateStore(logbook, f"{front}.held", Note)
        self.untold = StateStore(logbook, f"{front}.untold", str)
        """Alerts kept for a line's next dispatcher. With several lines, each key ends with a space and the line."""
        self.alerts = StateStore(logbook, f"{front}.alerts", Alert)
        self.arrivals = StateStore(logbook, f"{front}.arrivals", datetime)
        """When each note reached its receiver. Until it is delivered, this holds its deadline."""
        self.skew = StateStore(logbook, f"{front}.skew", timedelta)
        self.in_touch = StateStore(logbook, f"{front}.in-touch", datetime)
