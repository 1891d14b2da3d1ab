"""Works out which entries and recordings each legal hold protects from expiry and erasure."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Self

from assistant.logbook.chain.entry import Entry
from assistant.logbook.queries.call_messages import entries_of_call
from assistant.logbook.queries.filters import Filter, where, where_bare
from assistant.logbook.store import Logbook
from assistant.trackside.events import service_day

PLACED, RELEASED = "hold", "hold-released"
_NIGHT = timedelta(days=1)
"""A call that is begun on a hold's last day may end on the next."""


@dataclass(frozen=True, slots=True)
class HoldScope:
    """A call or an alarm, by its entry; or a train, a period, or a train in a period."""

    call: int | None = None
    alarm: int | None = None
    train: str | None = None
    since: date | None = None
    until: date | None = None

    @property
    def is_valid(self) -> bool:
        given = len(self.to_json())
        return given == 1 or (given > 1 and not self.call and not self.alarm)

    def to_json(self) -> dict[str, Any]:
        days = {"since": self.since and self.since.isoformat(), "until": self.until and self.until.isoformat()}
        given = {"call": self.call, "alarm": self.alarm, "train": self.train, **days}
        return {name: value for name, value in given.items() if value}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        since, until = (date.fromisoformat(data[name]) if name in data else None for name in ("since", "until"))
        return cls(data.get("call"), data.get("alarm"), data.get("train"), since, until)


@dataclass(frozen=True, slots=True)
class Hold:
    entry: int
    scope: HoldScope
    reason: str
    at: datetime
    actor: int | None
    by: str | None
    """Who placed it from the command line."""


def active_holds(logbook: Logbook) -> list[Hold]:
    """Returns the holds that were not released, oldest first."""
    released = {entry.body["hold"] for entry in logbook.of_kind(RELEASED)}
    return [_hold(entry) for entry in logbook.of_kind(PLACED) if entry.seq not in released]


def hold_on_call(logbook: Logbook, call: int) -> Hold | None:
    return next(
        (one for one in active_holds(logbook) if _calls(logbook, _with_its_run(logbook, one.scope), call)), None
    )


class Holds:
    """Looks up the hold on an entry or a recording, as of the moment when this object was made."""

    def __init__(self, logbook: Logbook) -> None:
        self._logbook = logbook
        self._entries: dict[int, Hold] = {}
        self._recordings: dict[str, Hold] = {}
        self._periods: list[tuple[HoldScope, Hold]] = []
        for hold in active_holds(logbook):
            scope = _with_its_run(logbook, hold.scope)
            calls = _calls(logbook, scope)
            self._entries |= dict.fromkeys(calls, hold)
            if not scope.call:
                self._periods.append((scope, hold))
            # A hold on a whole period covers messages by their day, so its calls need not be read.
            for entry in (one for call in calls if scope.call or scope.train for one in entries_of_call(logbook, call)):
                self._entries[entry.seq] = hold
                self._recordings |= {clip["name"]: hold for clip in entry.body.get("audio", ())}

    def on(self, entry: Entry) -> Hold | None:
        if not self._entries and not self._periods:
            return None
        body = entry.body
        if entry.seq in self._entries or entry.kind == "call" or "call" in body:
            return self._entries.get(entry.seq) or self._entries.get(body.get("call", 0))
        if isinstance(body.get("message"), int):
            return self.on(self._logbook.entry(body["message"]))
        day = date.fromisoformat(body["day"]) if "day" in body else service_day(datetime.fromisoformat(entry.logged_at))
        of_its_alarm = (hold for scope, hold in self._periods if scope.alarm and scope.alarm == body.get("alarm"))
        train = body.get("train") or body.get("takes") or body.get("leaves")
        return next(of_its_alarm, None) or self.on_run(train, day)

    def on_run(self, train: str | None, day: date) -> Hold | None:
        for scope, hold in self._periods:
            if scope.train in (None, train) and (scope.since or day) <= day and day - _NIGHT <= (scope.until or day):
                return hold
        return None

    def on_recording(self, name: str) -> Hold | None:
        if name in self._recordings or not self._periods:
            return self._recordings.get(name)
        (entry,) = self._logbook.row("SELECT entry FROM audio WHERE name = ?", (name,))
        return self.on(self._logbook.entry(entry))


def _hold(entry: Entry) -> Hold:
    body, at = entry.body, datetime.fromisoformat(entry.logged_at)
    return Hold(entry.seq, HoldScope.from_json(body["scope"]), body["reason"], at, entry.actor, body["by"])


def _with_its_run(logbook: Logbook, scope: HoldScope) -> HoldScope:
    """Widens a hold on an alarm to its train on that day, since any such call may be about it, linked or not."""
    if not scope.alarm:
        return scope
    train, day = logbook.row("SELECT train, day FROM events WHERE entry = ?", (scope.alarm,))
    return HoldScope(alarm=scope.alarm, train=train, since=date.fromisoformat(day), until=date.fromisoformat(day))


def _calls(logbook: Logbook, scope: HoldScope, only: int | None = None) -> set[int]:
    wanted = Filter(None, scope.call, scope.train, scope.since, scope.until)
    (of_exchanges, values), (of_bare, more) = where(logbook, wanted), where_bare(logbook, wanted)
    among = "call = :only" if only else "1"
    sql = f"""SELECT call FROM exchanges WHERE {among} AND {of_exchanges}
              UNION SELECT call FROM bare_calls WHERE {among} AND {of_bare}
              UNION SELECT call FROM exchanges WHERE {among} AND alarm = :alarm"""
    return {call for (call,) in logbook.rows(sql, values | more | {"alarm": scope.alarm, "only": only})}
