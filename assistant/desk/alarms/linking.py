"""Links exchanges to the alarm of the same train, detector and service day, whichever was logged first."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

from assistant.desk.alarms import crosscheck
from assistant.desk.alarms.alarm_case_loading import (
    LIFT,
    LIMIT,
    MOVEMENT,
    NOTICE,
    RADIO_BLOCK,
    REPORT,
    Case,
    Run,
    around,
    in_order,
    load_run,
)
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import Link, LoggedExchange, TimeFrom
from assistant.logbook.queries.train_service_dates import days_alike
from assistant.logbook.store import Logbook

CLOCK_SLACK = timedelta(minutes=2)
"""A spoken time has no seconds, and comes from another clock than the detector's."""


def relink(logbook: Logbook, train: str, days: Iterable[date]) -> None:
    """Recomputes a train's links around these days, and logs each one that has changed."""
    # A run may cross midnight, so a change reaches one day each way, and judging that day needs one more.
    reached = around(days)
    judged = {(day.month, day.day) for day in reached}
    with logbook.transaction():
        run = load_run(logbook, train, days_alike(logbook, train, around(reached), NOTICE))
        links = link_run(run)
        for logged in run.exchanges:
            if links[logged.id] != logged.link and (logged.link.day.month, logged.link.day.day) in judged:
                logbook.append("link", {"call": logged.call, "position": logged.position, **links[logged.id].to_json()})


def link_run(run: Run) -> dict[str, Link]:
    """Returns each exchange's link, by its id.

    It is pure and ignores earlier links, so order of arrival cannot matter.
    """
    cases = run.cases()
    placed = sorted((_placed(logged, cases) for logged in run.exchanges), key=_part_a_first)
    linked = [_linked(logged, cases) for logged in placed]
    forms = [one for one in linked if (one.tagged(NOTICE) or one.tagged(REPORT)) and one.call not in run.withdrawn]
    notices = [one for one in forms if one.tagged(NOTICE)]
    links = {}
    for logged in linked:
        its = _of_its_day(logged, cases)
        findings = (*crosscheck.of_exchange(logged, its), *crosscheck.of_part_b(logged, its, notices))
        if logged.link.alarm is None and not logged.link.candidates:
            findings += tuple(crosscheck.of_order_without_feed(logged, forms))
        links[logged.id] = replace(logged.link, findings=findings)
    return links


def _part_a_first(logged: LoggedExchange) -> tuple[object, ...]:
    return not (logged.tagged(NOTICE) or logged.tagged(REPORT)), in_order(logged)


def _of_its_day(logged: LoggedExchange, cases: Sequence[Case]) -> list[Case]:
    return [case for case in cases if case.day == logged.link.day or (logged.timed and case.reaches(logged.link.at))]


def _placed(logged: LoggedExchange, cases: Sequence[Case]) -> LoggedExchange:
    """Returns the exchange with no link. If no year was said, it takes the nearest one with an alarm on that date."""
    filing = logged.filing
    as_filed = replace(logged, link=Link(filing.at, filing.day))
    if filing.year_known:
        return as_filed
    years = {year for case in cases for year in (case.day.year, (case.day + timedelta(days=1)).year)}
    for year in sorted(years, key=lambda year: (abs(year - filing.day.year), year)):
        with suppress(ValueError):  # 29 February
            at = clock.local(filing.at).replace(year=year) if filing.time_from == TimeFrom.SPOKEN else filing.at
            moved = replace(logged, link=Link(at.astimezone(filing.at.tzinfo), filing.day.replace(year=year)))
            if _of_its_day(moved, cases):
                return moved
    return as_filed


def _linked(logged: LoggedExchange, cases: Sequence[Case]) -> LoggedExchange:
    fitting = _fitting(logged, _of_its_day(logged, cases))
    if len(fitting) == 1:
        logged = replace(logged, link=replace(logged.link, alarm=fitting[0].alarm.entry, event=fitting[0].transit.id))
        fitting[0].exchanges.append(logged)
        return logged
    logged = replace(logged, link=replace(logged.link, candidates=tuple(case.alarm.entry for case in fitting)))
    for case in fitting:
        case.perhaps.append(logged)
    return logged


def _fitting(logged: LoggedExchange, cases: list[Case]) -> list[Case]:
    def earlier(case: Case) -> bool:
        return not logged.timed or case.transit.at <= logged.link.at + CLOCK_SLACK

    def still_open(case: Case) -> bool:
        return not case.completed(REPORT)

    if logged.tagged(NOTICE):
        at_detector = [case for case in cases if crosscheck.names_detector(logged, case)]
        return _narrowed(at_detector, earlier, lambda case: case.needs_inspection, still_open)
    if logged.tagged(REPORT):
        return _narrowed(
            cases, earlier, lambda case: case.needs_inspection, lambda case: bool(case.tagged(NOTICE)), still_open
        )
    if logged.tagged(LIMIT) or logged.tagged(LIFT):
        return _narrowed(cases, earlier, lambda case: bool(case.duty("reduce-speed", "prescribe-limit")))
    if logged.tagged(MOVEMENT) or logged.tagged(RADIO_BLOCK):
        return _moved_on_from(logged, [case for case in cases if earlier(case)])
    return []


def _moved_on_from(order: LoggedExchange, cases: list[Case]) -> list[Case]:
    """Returns the alarms of an order to move: those that restrict the train, or the one that it restarts from."""
    if binding := [case for case in cases if crosscheck.is_held(order, case) or crosscheck.is_slowed(order, case)]:
        return binding[-1:] if order.timed else binding
    inspected = [case for case in cases if case.needs_inspection]
    if not order.timed:
        return inspected
    return [
        case
        for case in inspected[-1:]
        if all(crosscheck.is_held(other, case) for other in case.tagged(MOVEMENT) if other.timed)
    ]


def _narrowed(cases: list[Case], *tests: Callable[[Case], bool]) -> list[Case]:
    """Filters the cases by each test in turn, skipping a test that would leave none."""
    for test in tests:
        cases = [case for case in cases if test(case)] or cases
    return cases
