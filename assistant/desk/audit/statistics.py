"""Computes readback statistics by procedure, person and week, the items that fail, and the verdicts overruled."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import median

from assistant.desk.staff.access_rules import sees_all
from assistant.logbook import clock
from assistant.logbook.queries import counts
from assistant.logbook.queries.counts import Share, Tally
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.queries.people import Person, everyone
from assistant.logbook.queries.statistic_definitions import Measure
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.report import Verdict
from assistant.trackside.events import service_day

NOTICE_MINUTES = (2, 5, 10, 20)
"""The upper edges of the chart's bands. The rules set no deadline."""
USUAL_WEEKS = 12
TREND_STEPS = 6
"""One procedure has too few exchanges in a week, so its trend divides the period into this many steps at most."""

Span = tuple[date, date]


@dataclass(frozen=True, slots=True)
class Figures:
    exchanges: int
    trends: dict[str, dict[Span, Share]]
    """The share that was right first time, by procedure and period. Exchanges that are still uncertain are left out."""
    by_week: dict[date, Share]
    by_person: dict[CallSide, dict[Person, Share]]
    """The share of exchanges with no fault of that person's own."""
    unassigned: dict[CallSide, int]
    wrong: Counter[str]
    missing: Counter[str]
    bare_replies: int
    overruled_by_verdict: dict[Verdict, Share]
    """The share that trainers overruled, among the reviewed exchanges on which the machine was not uncertain."""
    notice_minutes: list[float]
    """The minutes from each alarm to its first complete part A, where the time of that is known."""

    @property
    def by_procedure(self) -> dict[str, Share]:
        return {procedure: sum(trend.values(), Share()) for procedure, trend in self.trends.items()}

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


def _counted_for(viewer: Person, wanted: Filter) -> Filter:
    """Limits a driver's or a dispatcher's statistics to the calls in their record, and to their own faults."""
    return wanted if sees_all(viewer) else replace(wanted, record=viewer.id)


def count_figures(logbook: Logbook, wanted: Filter, viewer: Person) -> Figures:
    wanted = _counted_for(viewer, wanted)
    with logbook.snapshot():
        days, faults = counts.by_day(logbook, wanted, Measure.FIRST_TIME), counts.standing_faults(logbook, wanted)
        people = {person.id: person for person in (everyone(logbook) if sees_all(viewer) else [viewer])}
        posts = {post: counts.faultless_by_person(logbook, replace(wanted, post=post)) for post in CallSide}
        return Figures(
            sum(tally.exchanges for tally in days.values()),
            _trends(logbook, wanted, _steps(min(days), max(days)) if days else []),
            by_week(days),
            {
                post: {people[who]: tally.right for who, tally in found.items() if who in people and tally.right.of}
                for post, found in posts.items()
            },
            {post: found[None].exchanges if None in found else 0 for post, found in posts.items()},
            Counter({fault.what: fault.times for fault in faults if fault.kind == "mismatch"}),
            Counter({fault.what: fault.times for fault in faults if fault.kind == "missing"}),
            sum(fault.times for fault in faults if fault.kind == "bare"),
            counts.overruled(logbook, wanted),
            counts.notice_minutes(logbook, wanted),
        )


def _trends(logbook: Logbook, wanted: Filter, steps: list[Span]) -> dict[str, dict[Span, Share]]:
    trends: dict[str, dict[Span, Share]] = {}
    for since, until in steps:
        found = counts.by_procedure(logbook, replace(wanted, since=since, until=until), Measure.FIRST_TIME)
        for procedure, tally in found.items():
            if tally.right.of:
                trends.setdefault(procedure, dict.fromkeys(steps, Share()))[since, until] = tally.right
    return trends


def _steps(first: date, last: date) -> list[Span]:
    """Divides a period into equal runs of whole weeks, clipped to its first and last day."""
    start = monday_of(first)
    weeks = (last - start).days // 7 + 1
    length = -(-weeks // TREND_STEPS)
    starts = (start + timedelta(weeks=week) for week in range(0, weeks, length))
    return [(max(day, first), min(day + timedelta(weeks=length, days=-1), last)) for day in starts]


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def by_week(days: Mapping[date, Tally]) -> dict[date, Share]:
    weeks: dict[date, Share] = {}
    for day, tally in days.items():
        if tally.right.of:
            weeks[monday_of(day)] = weeks.get(monday_of(day), Share()) + tally.right
    return weeks


def latest_day(logbook: Logbook, wanted: Filter) -> date:
    """Returns the day of the last matching exchange up to today, or today if there is none."""
    today = service_day(clock.now())
    return counts.last_day(logbook, replace(wanted, since=None, until=today)) or today


def in_usual_period(logbook: Logbook, wanted: Filter) -> Filter:
    """Fills in missing dates with the default period: whole weeks, up to the latest exchange."""
    until = wanted.until or max(latest_day(logbook, wanted), wanted.since or date.min)
    return replace(wanted, since=wanted.since or monday_of(until) - timedelta(weeks=USUAL_WEEKS - 1), until=until)
