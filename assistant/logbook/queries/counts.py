"""Counts exchanges and faults for the statistics. Each count is one query on the derived tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from assistant.logbook.queries.blind_review import is_withheld
from assistant.logbook.queries.filters import ITS_FAULTS, Filter, where
from assistant.logbook.queries.statistic_definitions import NOTICE_MINUTES, Measure, score
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.report import Verdict


@dataclass(frozen=True, slots=True)
class Share:
    hits: int = 0
    of: int = 0

    def __add__(self, other: "Share") -> "Share":
        return Share(self.hits + other.hits, self.of + other.of)

    @property
    def misses(self) -> int:
        return self.of - self.hits

    @property
    def percent(self) -> float:
        return 100 * self.hits / self.of if self.of else 0


class Tally(NamedTuple):
    exchanges: int
    right: Share
    """The share that was right, among the exchanges that can be told right or wrong."""


class Fault(NamedTuple):
    kind: str
    what: str
    times: int


def by_day(logbook: Logbook, wanted: Filter, measure: Measure) -> dict[date, Tally]:
    rows = _tallies(logbook, wanted, "day", measure, "exchanges_by_day")
    return {date.fromisoformat(day): tally for day, tally in rows}


def by_procedure(logbook: Logbook, wanted: Filter, measure: Measure) -> dict[str, Tally]:
    """Counts by procedure. Naming every procedure lets SQLite read only the period's part of the index."""
    among = "1" if wanted.record else f"procedure IN ({_distinct('procedure')})"
    return dict(_tallies(logbook, wanted, "procedure", measure, "exchanges_by_procedure", among))


def faultless_by_person(logbook: Logbook, wanted: Filter) -> dict[int | None, Tally]:
    """Counts by the person on the filter's side. The key None is for exchanges in which that person is not known."""
    return dict(_tallies(logbook, wanted, f"{wanted.post}_record", Measure.FAULTLESS, f"exchanges_by_{wanted.post}"))


def faultless_by_task(logbook: Logbook, wanted: Filter) -> dict[bool, Tally]:
    """Counts by whether the filter's side gave the order or read it back."""
    return {bool(sent): tally for sent, tally in _tallies(logbook, wanted, "sender IS :post", Measure.FAULTLESS)}


def in_samples(logbook: Logbook, wanted: Filter, measure: Measure) -> Share:
    rows = _tallies(logbook, wanted, "NULL", measure, among="call IN (SELECT call FROM blind_reviews)")
    return sum((tally.right for _, tally in rows), Share())


def _tallies(
    logbook: Logbook, wanted: Filter, by: str, measure: Measure, index: str | None = None, among: str = "1"
) -> Iterator[tuple[Any, Tally]]:
    """Counts by group. `index` names a covering index, which SQLite would not choose without statistics."""
    condition, parameters = where(logbook, wanted)
    table = f"exchanges INDEXED BY {index}" if index and not wanted.party and not wanted.record else "exchanges"
    right = score(measure, wanted.post)
    sql = f"SELECT {by}, count(*), total({right}), count({right}) FROM {table} WHERE {among} AND {condition} GROUP BY 1"
    return ((key, Tally(count, Share(int(hits), of))) for key, count, hits, of in logbook.rows(sql, parameters))


def standing_faults(logbook: Logbook, wanted: Filter) -> list[Fault]:
    """Counts the faults of the filter's side or person, if it has one: each once an exchange, most frequent first."""
    condition, parameters = where(logbook, wanted)
    # There are fewer faults than exchanges, unless those are one person's.
    tables = "exchanges CROSS JOIN faults f" if wanted.record else "faults f CROSS JOIN exchanges"
    sql = f"""SELECT kind, what, count(*) FROM (
                  SELECT DISTINCT call, position, kind, what FROM {tables} USING (call, position)
                  WHERE {ITS_FAULTS} AND NOT sealed AND {condition})
              GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2"""
    return [Fault(*row) for row in logbook.rows(sql, parameters)]


def faults_of(logbook: Logbook, call: int, position: int) -> dict[CallSide, list[Fault]]:
    sql = "SELECT DISTINCT post, kind, what FROM faults WHERE call = ? AND position = ? AND stands"
    rows = [] if is_withheld(logbook, call) else list(logbook.rows(sql, (call, position)))
    return {post: [Fault(kind, what, 1) for whose, kind, what in rows if whose == post] for post in CallSide}


def overruled(logbook: Logbook, wanted: Filter) -> dict[Verdict, Share]:
    """Returns, for each of the machine's verdicts, the share of reviews that differ from it."""
    rows = _tallies(logbook, wanted, "verdict", Measure.OVERRULED, "reviewed_exchanges", "review IS NOT NULL")
    return {Verdict(verdict): tally.right for verdict, tally in rows if tally.right.of}


def notice_minutes(logbook: Logbook, wanted: Filter) -> list[float]:
    condition, parameters = where(logbook, wanted)
    sql = (
        f"SELECT {NOTICE_MINUTES} FROM exchanges INDEXED BY exchanges_by_alarm WHERE alarm IS NOT NULL AND {condition}"
    )
    return [minutes for (minutes,) in logbook.rows(sql, parameters) if minutes is not None]


def last_day(logbook: Logbook, wanted: Filter) -> date | None:
    condition, parameters = where(logbook, wanted)
    (day,) = next(logbook.rows(f"SELECT max(day) FROM exchanges WHERE {condition}", parameters))
    return date.fromisoformat(day) if day else None


def logged_lines(logbook: Logbook) -> list[str]:
    sql = f"{_distinct('line')} UNION SELECT line FROM bare_calls WHERE line NOT NULL"
    return [name for (name,) in logbook.rows(sql)]


def _distinct(column: str) -> str:
    """Returns SQL for a column's distinct values, which skips through its index from each value to the next."""
    return f"""WITH RECURSIVE found (name) AS (
                   SELECT min({column}) FROM exchanges UNION ALL
                   SELECT (SELECT min({column}) FROM exchanges WHERE {column} > name) FROM found WHERE name NOT NULL)
               SELECT name FROM found WHERE name NOT NULL"""
