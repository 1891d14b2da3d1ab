"""How well readbacks go: by procedure, person and week, with the items that fail and the machine's own record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import median

from assistant.desk.staff.access import sees_all, within_reach
from assistant.logbook import clock
from assistant.logbook.queries import tallies
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Person, everyone
from assistant.logbook.queries.tallies import Share, Tally
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import Post
from assistant.readback.report import Verdict
from assistant.trackside.events import service_day

NOTICE_MINUTES = (2, 5, 10, 20)
"""The upper edges of the chart's bands. The rules set no deadline."""
USUAL_WEEKS = 12


@dataclass(frozen=True, slots=True)
class Figures:
    exchanges: int
    by_procedure: dict[str, Share]
    """Right first time, of the exchanges that can be told right or wrong: those still uncertain count for neither."""
    by_week: dict[date, Share]
    by_person: dict[Post, dict[Person, Share]]
    """The exchanges with no fault of that person's own."""
    unassigned: dict[Post, int]
    wrong: Counter[str]
    missing: Counter[str]
    bare_replies: int
    overruled_by_verdict: dict[Verdict, Share]
    """Of the reviewed exchanges on which the machine was not uncertain."""
    notice_minutes: list[float]
    """From each alarm to its first complete part A, where that one's time is known."""

    @property
    def first_time(self) -> Share:
        return sum(self.by_week.values(), Share())

    @property
    def overruled(self) -> Share:
        return sum(self.overruled_by_verdict.values(), Share())

    @property
    def faults(self) -> Counter[str]:
        return self.wrong + self.missing

    @property
    def median_notice(self) -> float | None:
        return median(self.notice_minutes) if self.notice_minutes else None

    @property
    def notice_bands(self) -> list[tuple[int | None, int]]:
        edges = [next((edge for edge in NOTICE_MINUTES if minutes <= edge), None) for minutes in self.notice_minutes]
        return [(edge, edges.count(edge)) for edge in (*NOTICE_MINUTES, None)]


def count_figures(logbook: Logbook, wanted: Filter, viewer: Person) -> Figures:
    wanted = within_reach(viewer, wanted)
    with logbook.snapshot():
        days, faults = tallies.first_time_by_day(logbook, wanted), tallies.standing_faults(logbook, wanted)
        procedures = tallies.first_time_by_procedure(logbook, wanted)
        people = {person.id: person for person in (everyone(logbook) if sees_all(viewer) else [viewer])}
        posts = {post: tallies.faultless_by_person(logbook, wanted, post) for post in Post}
        return Figures(
            sum(tally.exchanges for tally in days.values()),
            {procedure: tally.right for procedure, tally in procedures.items() if tally.right.of},
            by_week(days),
            {
                post: {people[who]: tally.right for who, tally in found.items() if who in people and tally.right.of}
                for post, found in posts.items()
            },
            {post: found[None].exchanges if None in found else 0 for post, found in posts.items()},
            Counter({fault.what: fault.times for fault in faults if fault.kind == "mismatch"}),
            Counter({fault.what: fault.times for fault in faults if fault.kind == "missing"}),
            sum(fault.times for fault in faults if fault.kind == "bare"),
            tallies.overruled(logbook, wanted),
            # A time is said to the minute, so a prompt notice can seem to precede its alarm.
            [max(delay / timedelta(minutes=1), 0) for delay in tallies.notice_delays(logbook, wanted)],
        )


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def by_week(days: Mapping[date, Tally]) -> dict[date, Share]:
    weeks: dict[date, Share] = {}
    for day, tally in days.items():
        if tally.right.of:
            weeks[monday_of(day)] = weeks.get(monday_of(day), Share()) + tally.right
    return weeks


def latest_day(logbook: Logbook, wanted: Filter) -> date:
    """That of the last such exchange up to today, or today."""
    today = service_day(clock.now())
    return tallies.last_day(logbook, replace(wanted, since=None, until=today)) or today


def in_usual_period(logbook: Logbook, wanted: Filter) -> Filter:
    """Where a day is not given: whole weeks, up to the latest exchange."""
    until = wanted.until or max(latest_day(logbook, wanted), wanted.since or date.min)
    return replace(wanted, since=wanted.since or monday_of(until) - timedelta(weeks=USUAL_WEEKS - 1), until=until)
