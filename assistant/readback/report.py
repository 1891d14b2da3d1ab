"""Defines the result of a check. `to_json` gives the stable output, and `from_json` reads it back from the logbook."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Self

from assistant.readback.call import Call, Speaker, Turn


class Verdict(StrEnum):
    """The result of an exchange. The members are in order of precedence: the first that applies wins."""

    MISMATCH = "mismatch"
    INCOMPLETE = "incomplete"
    UNANSWERED = "unanswered"
    UNCERTAIN = "uncertain"
    COMPLETE = "complete"

    @property
    def italian(self) -> str:
        return _ITALIAN[self]


_ITALIAN = {
    Verdict.MISMATCH: "difforme",
    Verdict.INCOMPLETE: "incompleto",
    Verdict.UNANSWERED: "senza risposta",
    Verdict.UNCERTAIN: "incerto",
    Verdict.COMPLETE: "completo",
}


class Status(StrEnum):
    MATCH = "match"
    MISMATCH = "mismatch"
    MISSING = "missing"
    UNCERTAIN = "uncertain"
    GIVEN = "given"
    """One party said the item, and the other does not have to repeat it."""


class Role(StrEnum):
    """What accounts for one word of an exchange."""

    FORMULA = "formula"
    VALUE = "value"
    REPAIR = "repair"
    """The word was taken back or said twice, or it announces a correction."""
    HARMLESS = "harmless"
    UNEXPLAINED = "unexplained"


_ADVICE = frozenset({"no-advance-notice", "later-talk", "form-not-shown", "left-the-line"})


@dataclass(frozen=True, slots=True)
class Finding:
    """A breach of procedure, with the article that it rests on."""

    rule: str
    source: str
    message: str
    message_it: str
    advisory: bool = False
    """True if it is worth knowing but proves no breach. For example, a notice may have come before the recording."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "advisory", self.rule in _ADVICE)  # Older logbooks do not store it.


@dataclass(frozen=True, slots=True)
class Span:
    """Where an item was said: `turns[turn].words[first:last + 1]`, and for audio the seconds."""

    words: str
    turn: int
    first: int
    last: int
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True, slots=True)
class Item:
    label: str
    """The item's name in Italian."""
    sent: str | None
    read_back: str | None
    status: Status
    sent_at: Span | None = None
    read_back_at: Span | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "sent": self.sent,
            "read_back": self.read_back,
            "status": self.status,
            "sent_at": _fields(self.sent_at),
            "read_back_at": _fields(self.read_back_at),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        sent_at, read_back_at = (Span(**data[key]) if data[key] else None for key in ("sent_at", "read_back_at"))
        return cls(data["label"], data["sent"], data["read_back"], Status(data["status"]), sent_at, read_back_at)


def _fields(span: Span | None) -> dict[str, Any] | None:
    # `asdict` deep-copies, which would cost more than judging the call.
    return None if span is None else {name: getattr(span, name) for name in Span.__slots__}


@dataclass(frozen=True, slots=True)
class Exchange:
    procedure: str
    verdict: Verdict
    sender: Speaker | None
    items: dict[str, Item]
    order_turns: tuple[int, ...]
    reply_turns: tuple[int, ...]
    findings: tuple[Finding, ...] = ()
    attempts: tuple["Exchange", ...] = ()
    """Earlier attempts at the same order, oldest first."""
    roles: dict[int, tuple[Role, ...]] = field(default_factory=dict)
    """The role of each word, by turn, from the order's first turn to the readback's last."""
    doubted_talk: tuple[int, ...] = ()
    """The turns of talk, before the order or after the readback, that are not surely harmless."""

    def sent(self, name: str) -> str | None:
        return self.items[name].sent if name in self.items else None

    def role_of(self, turn: int, word: int) -> Role | None:
        """Returns a word's role. It is None outside the exchange, and in an exchange that was logged without roles."""
        return roles[word] if word < len(roles := self.roles.get(turn, ())) else None

    @property
    def unexplained_asides(self) -> list[int]:
        """Returns the turns outside the two messages that hold an unexplained word."""
        own = {*self.order_turns, *self.reply_turns}
        return [turn for turn, roles in self.roles.items() if turn not in own and Role.UNEXPLAINED in roles]

    @property
    def faults(self) -> dict[str, Item]:
        """Returns the items that keep the exchange from being complete."""
        return {name: item for name, item in self.items.items() if item.status not in (Status.MATCH, Status.GIVEN)}

    def to_json(self) -> dict[str, Any]:
        return {
            "procedure": self.procedure,
            "verdict": self.verdict,
            "sender": self.sender,
            "items": {name: item.to_json() for name, item in self.items.items()},
            "findings": [asdict(finding) for finding in self.findings],
            "order_turns": list(self.order_turns),
            "reply_turns": list(self.reply_turns),
            "attempts": [attempt.to_json() for attempt in self.attempts],
            "roles": [{"turn": turn, "words": list(roles)} for turn, roles in self.roles.items()],
            "doubted_talk": list(self.doubted_talk),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(
            data["procedure"],
            Verdict(data["verdict"]),
            Speaker(data["sender"]) if data["sender"] else None,
            {name: Item.from_json(item) for name, item in data["items"].items()},
            tuple(data["order_turns"]),
            tuple(data["reply_turns"]),
            tuple(Finding(**finding) for finding in data["findings"]),
            tuple(cls.from_json(attempt) for attempt in data["attempts"]),
            {one["turn"]: tuple(map(Role, one["words"])) for one in data.get("roles", ())},
            tuple(data.get("doubted_talk", ())),
        )


@dataclass(frozen=True, slots=True)
class Report:
    call: Call
    exchanges: tuple[Exchange, ...]
    findings: tuple[Finding, ...] = ()
    phrasebook: str = field(default="", kw_only=True)
    """A digest of the phrasebook files that judged the call."""

    @property
    def flagged(self) -> bool:
        """Returns whether a person needs to look at this call."""
        findings = [*self.findings, *(finding for exchange in self.exchanges for finding in exchange.findings)]
        return any(exchange.verdict != Verdict.COMPLETE for exchange in self.exchanges) or any(
            not finding.advisory for finding in findings
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "source": self.call.source,
            "findings": [asdict(finding) for finding in self.findings],
            "exchanges": [exchange.to_json() for exchange in self.exchanges],
            "turns": [turn.to_json() for turn in self.call.turns],
            "seconds": self.call.seconds,
            "damage": self.call.damage,
            "engine": self.call.engine,
            "model": self.call.model,
            "phrasebook": self.phrasebook,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        turns = tuple(Turn.from_json(turn) for turn in data["turns"])
        return cls(
            Call(data["source"], turns, data["seconds"], data["engine"], data["model"], data["damage"]),
            tuple(Exchange.from_json(exchange) for exchange in data["exchanges"]),
            tuple(Finding(**finding) for finding in data["findings"]),
            phrasebook=data["phrasebook"],
        )
