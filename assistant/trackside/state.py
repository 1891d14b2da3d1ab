"""Defines the state that the rules keep between events. Its values are immutable, so copying it is cheap."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from assistant.trackside.duty import Duty, make_duty
from assistant.trackside.events import Event, Transit, service_day
from assistant.trackside.line import Direction, Line, LineKind

# A run may cross midnight. After a longer pause, the same number on another day is another train.
MAX_OVERNIGHT_PAUSE = timedelta(hours=6)


@dataclass(frozen=True)
class OwedInspection:
    """An alarm for which the train must still be stopped and inspected."""

    transit: Transit
    place: str | None
    for_second_caldo: bool = False
    overdue: bool = False


@dataclass(frozen=True)
class Limit70:
    transit: Transit
    """The alarm whose inspection set the limit."""
    from_km: str | None
    check_arranged: bool = False
    overrun: bool = False


@dataclass(frozen=True)
class Train:
    last_seen: datetime
    stops: tuple[OwedInspection, ...] = ()
    reduced_by: Transit | None = None
    reduction_dictated: bool = False
    handed_over: bool = False
    limit_on_restart: OwedInspection | None = None
    """It is set while an inspected train still stands. The 70 km/h limit applies once a report lets it go on."""
    limit_70: Limit70 | None = None
    unfit: bool = False
    """True if its last inspection said that it cannot go on."""

    @property
    def is_restricted(self) -> bool:
        return bool(self.stops or self.reduced_by or self.limit_on_restart or self.limit_70 or self.unfit)

    def is_running_at(self, at: datetime) -> bool:
        return abs(at - self.last_seen) <= MAX_OVERNIGHT_PAUSE or service_day(at) == service_day(self.last_seen)


@dataclass(frozen=True)
class Passage:
    """One train in a detector's sequence for one direction."""

    transit: Transit
    nothing_found: bool = False


@dataclass
class State:
    trains: dict[str, Train] = field(default_factory=dict)
    """The trains for which a restriction is in force."""
    out: dict[str, bool] = field(default_factory=dict)
    """The detectors out of service, each with whether maintenance has been called."""
    changed: dict[str, datetime] = field(default_factory=dict)
    """When each detector last went out of service or came back."""
    passages: dict[tuple[str, Direction], tuple[Passage, ...]] = field(default_factory=dict)
    unknown: frozenset[str] = frozenset()
    faulty: frozenset[str] = frozenset()
    """The detectors that are out for an established fault."""
    released: frozenset[str] = frozenset()
    """The detectors whose link to the signals is released."""

    def copy_for(self, at: datetime) -> "State":
        trains = {
            number: train for number, train in self.trains.items() if train.is_restricted and train.is_running_at(at)
        }
        return replace(
            self, trains=trains, out=dict(self.out), changed=dict(self.changed), passages=dict(self.passages)
        )


@dataclass
class RuleContext:
    """What the rules work on while one event is applied. They change `state` and add to `duties`."""

    line: Line
    state: State
    event: Event
    kind: LineKind
    duties: list[Duty] = field(default_factory=list)

    def require(self, rule: str, **facts: Any) -> None:
        self.duties.append(make_duty(rule, self.event, self.kind, **facts))

    def train(self, number: str) -> Train:
        return self.state.trains.get(number) or Train(self.event.at)

    def update(self, number: str, **changes: Any) -> None:
        self.state.trains[number] = replace(self.train(number), **changes)
