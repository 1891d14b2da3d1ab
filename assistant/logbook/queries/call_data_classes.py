"""The data classes for a logged call and the current state of its exchanges."""

from dataclasses import asdict, dataclass, fields
from datetime import date, datetime
from enum import StrEnum
from typing import Any, Self

from assistant.logbook import clock
from assistant.readback.report import Exchange, Finding, Report, Verdict


class TimeFrom(StrEnum):
    GIVEN = "given"
    SPOKEN = "spoken"
    FILE = "file"


@dataclass(frozen=True, slots=True)
class Clip:
    """A recording of the whole call, or of some of its turns, whose words are then timed from the clip's start.

    Several recordings of the whole call are its legs, which began together.
    """

    name: str
    turns: tuple[int, ...] | None = None


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What is known of a call apart from its words."""

    at: datetime
    time_from: TimeFrom = TimeFrom.GIVEN
    line: str | None = None
    train: str | None = None
    """The train that was called. It takes precedence over a number heard in speech."""
    dispatcher: int | None = None
    driver: int | None = None
    drill: bool = False
    audio: tuple[Clip, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return _fields(self) | {"at": clock.stamp(self.at), "audio": tuple(map(_fields, self.audio))}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(
            datetime.fromisoformat(data["at"]),
            TimeFrom(data["time_from"]),
            data["line"],
            data["train"],
            data["dispatcher"],
            data["driver"],
            data["drill"],
            tuple(Clip(clip["name"], clip["turns"] and tuple(clip["turns"])) for clip in data["audio"]),
        )


@dataclass(frozen=True, slots=True)
class Filing:
    """When an exchange took place and what it concerns, as worked out when it was logged."""

    at: datetime
    time_from: TimeFrom
    day: date
    """The service day: the date said, else that of `at` in Italy."""
    year_known: bool
    train: str | None
    detector: str | None
    names: tuple[str, ...]
    """The words of the parties' names, in lower case."""
    tags: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        return _dated_json(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(
            datetime.fromisoformat(data["at"]),
            TimeFrom(data["time_from"]),
            date.fromisoformat(data["day"]),
            data["year_known"],
            data["train"],
            data["detector"],
            tuple(data["names"]),
            tuple(data["tags"]),
        )


@dataclass(frozen=True, slots=True)
class Link:
    """An exchange's link to an alarm of its train. The alarm can also supply a year that nobody said."""

    at: datetime
    day: date
    alarm: int | None = None
    """The alarm's entry; `event` is its id in the feed, which other feeds may use too."""
    event: str | None = None
    candidates: tuple[int, ...] = ()
    """The entries of the alarms that fit equally well, when the link is ambiguous."""
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return _dated_json(self) | {"findings": tuple(map(asdict, self.findings))}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(
            datetime.fromisoformat(data["at"]),
            date.fromisoformat(data["day"]),
            data["alarm"],
            data["event"],
            tuple(data["candidates"]),
            tuple(Finding(**finding) for finding in data["findings"]),
        )


@dataclass(frozen=True, slots=True)
class LoggedExchange:
    call: int
    """The entry that first logged the call."""
    position: int
    """The exchange's position in the call, from 1."""
    version: int
    """The entry that holds this judgement: `call`, or its latest version."""
    report: Report
    circumstances: Circumstances
    filing: Filing
    link: Link
    confirmation: Verdict | None
    """What a party to the call decided after listening."""
    review: Verdict | None
    """What a trainer decided."""
    corrected: bool = False
    pending: bool = False
    """Whether it needs a trainer's review."""
    sealed: bool = False
    """Whether it was drawn for a sample, so that a trainer must decide on it before seeing the machine's verdict."""
    withdrawn: bool = False
    """Whether its order was withdrawn or changed in the bot. The verdict is not affected."""
    counts_for: tuple[int | None, int | None] = (None, None)
    """The dispatcher and the driver in whose records it is, through the bot or by an assignment."""
    review_entry: int | None = None
    """The entry that holds `review`, with its trainer and reason."""
    withheld: bool = False
    """Whether every judgement of it has been removed, because it is sealed and the reader is a trainer."""

    @property
    def id(self) -> str:
        return f"{self.call}.{self.position}"

    @property
    def exchange(self) -> Exchange:
        return self.report.exchanges[self.position - 1]

    @property
    def outcome(self) -> Verdict:
        return self.review or self.confirmation or self.exchange.verdict

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.report.findings, *self.exchange.findings, *self.link.findings)

    @property
    def timed(self) -> bool:
        """Whether `link.at` is the exchange's real time. A file dated after the day said in it was only copied then."""
        days_late = (clock.local(self.filing.at).date() - self.filing.day).days
        return self.filing.time_from != TimeFrom.FILE or days_late == 0

    def tagged(self, tag: str) -> bool:
        return tag in self.filing.tags

    def words(self, turns: tuple[int, ...]) -> str:
        return " ".join(self.report.call.turns[turn].text for turn in turns)


def _dated_json(record: Filing | Link) -> dict[str, Any]:
    return _fields(record) | {"at": clock.stamp(record.at), "day": record.day.isoformat()}


def _fields(record: Circumstances | Clip | Filing | Link) -> dict[str, Any]:
    """Returns the fields as a dict. `asdict` would deep-copy each date, which is slow."""
    return {field.name: getattr(record, field.name) for field in fields(record)}
