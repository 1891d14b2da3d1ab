"""Counts for the figures. Each is one query of the derived tables, and reads no entry."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from assistant.logbook.queries.exchanges import Filter, where
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import Post
from assistant.readback.report import Verdict


@dataclass(frozen=True, slots=True)
class Share:
    hits: int = 0
    of: int = 0

    def __add__(self, other: "Share") -> "Share":
        return Share(self.hits + other.hits, self.of + other.of)

    @property
    def percent(self) -> float:
        return 100 * self.hits / self.of if self.of else 0


class Tally(NamedTuple):
    exchanges: int
    right: Share
    """Of the exchanges that can be told right or wrong."""


class Fault(NamedTuple):
    kind: str
    what: str
    times: int


def first_time_by_day(logbook: Logbook, wanted: Filter) -> dict[date, Tally]:
    rows = _tallies(logbook, wanted, "day", "first_time", "exchanges_by_day")
    return {date.fromisoformat(day): tally for day, tally in rows}


def first_time_by_procedure(logbook: Logbook, wanted: Filter) -> dict[str, Tally]:
    return dict(_tallies(logbook, wanted, "procedure", "first_time", "exchanges_by_procedure"))


def faultless_by_person(logbook: Logbook, wanted: Filter, post: Post) -> dict[int | None, Tally]:
    """None stands for the exchanges whose person at that post is not known."""
    return dict(_tallies(logbook, wanted, f"{post}_record", f"{post}_right", f"exchanges_by_{post}"))


def faultless_by_day(logbook: Logbook, wanted: Filter, post: Post) -> dict[date, Tally]:
    return {date.fromisoformat(day): tally for day, tally in _tallies(logbook, wanted, "day", f"{post}_right")}


def faultless_by_task(logbook: Logbook, wanted: Filter, post: Post) -> dict[bool, Tally]:
    """By whether that post gave the order."""
    return {bool(sent): one for sent, one in _tallies(logbook, wanted, f"sender IS '{post}'", f"{post}_right")}


def _tallies(
    logbook: Logbook, wanted: Filter, by: str, right: str, index: str | None = None
) -> Iterator[tuple[Any, Tally]]:
    """The index holds the groups in order with all that is counted. With no statistics, SQLite would not take it."""
    condition, parameters = where(wanted)
    table = f"exchanges INDEXED BY {index}" if index and not wanted.party and not wanted.record else "exchanges"
    sql = f"SELECT {by}, count(*), total({right}), count({right}) FROM {table} WHERE {condition} GROUP BY 1"
    return ((key, Tally(count, Share(int(hits), of))) for key, count, hits, of in logbook.rows(sql, parameters))


def standing_faults(logbook: Logbook, wanted: Filter, post: Post | None = None) -> list[Fault]:
    """Each once an exchange, the most frequent first."""
    condition, parameters = where(wanted)
    sql = f"""SELECT kind, what, count(*) FROM (
                  SELECT DISTINCT call, position, kind, what FROM faults CROSS JOIN exchanges USING (call, position)
                  WHERE stands AND NOT sealed AND coalesce(:post, post) = post AND {condition})
              GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2"""
    return [Fault(*row) for row in logbook.rows(sql, parameters | {"post": post})]


def faults_of(logbook: Logbook, call: int, position: int) -> dict[Post, list[Fault]]:
    sql = "SELECT DISTINCT post, kind, what FROM faults WHERE call = ? AND position = ? AND stands"
    rows = list(logbook.rows(sql, (call, position)))
    return {post: [Fault(kind, what, 1) for whose, kind, what in rows if whose == post] for post in Post}


def overruled(logbook: Logbook, wanted: Filter) -> dict[Verdict, Share]:
    """By the machine's verdict: the reviews that differ from it."""
    condition, parameters = where(wanted)
    sql = f"""SELECT verdict, sum(review != verdict), count(*) FROM exchanges INDEXED BY reviewed_exchanges
              WHERE review IS NOT NULL AND verdict != 'uncertain' AND {condition} GROUP BY 1"""
    return {Verdict(verdict): Share(hits, of) for verdict, hits, of in logbook.rows(sql, parameters)}


def notice_delays(logbook: Logbook, wanted: Filter) -> list[timedelta]:
    """From each alarm to its first complete part A whose time is known."""
    condition, parameters = where(wanted)
    sql = f"""SELECT min(at), (SELECT at FROM events WHERE entry = exchanges.alarm)
              FROM exchanges INDEXED BY exchanges_by_alarm WHERE alarm IS NOT NULL AND timed
              AND instr(tags, ' alarm-notice ') AND coalesce(review, confirmation, verdict) = 'complete'
              AND {condition} GROUP BY alarm"""
    rows = logbook.rows(sql, parameters)
    return [datetime.fromisoformat(notice) - datetime.fromisoformat(alarm) for notice, alarm in rows]


def last_day(logbook: Logbook, wanted: Filter) -> date | None:
    condition, parameters = where(wanted)
    (day,) = next(logbook.rows(f"SELECT max(day) FROM exchanges WHERE {condition}", parameters))
    return date.fromisoformat(day) if day else None


def logged_lines(logbook: Logbook) -> list[str]:
    """Each step jumps through the index to the next name."""
    sql = """WITH RECURSIVE found (name) AS (
                 SELECT min(line) FROM exchanges
                 UNION ALL SELECT (SELECT min(line) FROM exchanges WHERE line > name) FROM found WHERE name NOT NULL)
             SELECT name FROM found WHERE name NOT NULL"""
    return [name for (name,) in logbook.rows(sql)]
