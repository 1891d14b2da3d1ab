"""How well readbacks go: by procedure, person and week, with the items that fail and the machine's own record."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, partial
from statistics import median

from assistant.desk.alarms.cases import NOTICE
from assistant.desk.staff.access import sees_all, within_reach
from assistant.logbook.events import find_alarms
from assistant.logbook.exchanges import Filter, find_exchanges
from assistant.logbook.people import Person, person_name
from assistant.logbook.store import Logbook
from assistant.logbook.tallies import Tally, tallies
from assistant.readback.report import Status, Verdict

NOTICE_MINUTES = (2, 5, 10, 20)
"""The upper edges of the chart's bands. The rules set no deadline."""


@dataclass(slots=True)
class Share:
    hits: int = 0
    of: int = 0

    def count(self, hit: bool) -> None:
        self.hits += hit
        self.of += 1

    @property
    def percent(self) -> float:
        return 100 * self.hits / self.of if self.of else 0


@dataclass(slots=True)
class Figures:
    exchanges: int = 0
    first_time: Share = field(default_factory=Share)
    """Of the exchanges that can be told right or wrong: those still uncertain count for neither."""
    by_procedure: defaultdict[str, Share] = field(default_factory=lambda: defaultdict(Share))
    by_person: defaultdict[tuple[str, int | None], Share] = field(default_factory=lambda: defaultdict(Share))
    """By name and id, since two people may share a name. A name that was only said has no id."""
    by_week: defaultdict[date, Share] = field(default_factory=lambda: defaultdict(Share))
    wrong: Counter[str] = field(default_factory=Counter)
    missing: Counter[str] = field(default_factory=Counter)
    overruled: Share = field(default_factory=Share)
    """Of the reviewed exchanges on which the machine was not uncertain."""
    overruled_by_verdict: defaultdict[Verdict, Share] = field(default_factory=lambda: defaultdict(Share))
    notice_minutes: list[float] = field(default_factory=list)
    """From each alarm to its first complete part A, where that one's time is known."""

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
    figures, wanted, name_of = Figures(), within_reach(viewer, wanted), cache(partial(person_name, logbook))
    with logbook.snapshot():
        for tally in tallies(logbook, wanted):
            parties = tally.parties if sees_all(viewer) else (viewer.id,)
            people: list[tuple[str, int | None]] = [(name_of(party), party) for party in parties]
            _count(figures, tally, set(people or [(name.title(), None) for name in tally.names]))
        if not wanted.drill:
            figures.notice_minutes = _notice_minutes(logbook, wanted)
    return figures


def _count(figures: Figures, tally: Tally, people: set[tuple[str, int | None]]) -> None:
    figures.exchanges += 1
    failed = not set(tally.tries) <= {Verdict.COMPLETE, Verdict.UNCERTAIN}
    if failed or Verdict.UNCERTAIN not in tally.tries:
        monday = tally.day - timedelta(days=tally.day.weekday())
        shares = [figures.first_time, figures.by_procedure[tally.procedure], figures.by_week[monday]]
        for share in [*shares, *(figures.by_person[person] for person in people)]:
            share.count(not failed)
    for label, status in tally.faults:
        (figures.wrong if status == Status.MISMATCH else figures.missing)[label] += 1
    if tally.review and tally.verdict != Verdict.UNCERTAIN:
        for share in (figures.overruled, figures.overruled_by_verdict[tally.verdict]):
            share.count(tally.review != tally.verdict)


def _notice_minutes(logbook: Logbook, wanted: Filter) -> list[float]:
    delays = []
    for alarm in find_alarms(logbook, wanted.since, wanted.until):
        notices = [
            logged
            for logged in find_exchanges(logbook, Filter(alarm=alarm.entry, party=wanted.party))
            if logged.tagged(NOTICE) and logged.timed and logged.outcome == Verdict.COMPLETE
        ]
        if notices:
            # A time is said to the minute, so a prompt notice can seem to precede its alarm.
            delay = min(logged.link.at for logged in notices) - alarm.event.at
            delays.append(max(delay / timedelta(minutes=1), 0))
    return delays
