"""Finds the alarms that still restrict a train: it owes an inspection, or runs under a limit not yet lifted."""

from collections.abc import Collection
from datetime import datetime

from assistant.desk.alarms.alarm_case_loading import Case, load_case
from assistant.desk.alarms.owed_inspections import after_all_logged, is_open
from assistant.logbook.queries.detector_events import find_alarms
from assistant.logbook.store import Logbook
from assistant.trackside.events import service_day
from assistant.trackside.state import MAX_OVERNIGHT_PAUSE

_LIFTED_BY = {"reduce-speed": "lift-reduction", "limit-70": "lift-70"}


def open_alarms(logbook: Logbook, now: datetime, lines: Collection[str] | None) -> list[Case]:
    """Returns them newest first. An alarm of no known line concerns every line, and `lines=None` means all lines."""
    recent = list(find_alarms(logbook, service_day(now - MAX_OVERNIGHT_PAUSE)))
    cases = (load_case(logbook, one) for one in recent if lines is None or not one.line or one.line in lines)
    return sorted((case for case in cases if _binds(case, now)), key=lambda case: case.transit.at, reverse=True)


def _binds(case: Case, now: datetime) -> bool:
    at = max(now, case.transit.at)  # The detector's clock may be ahead.
    is_limited = any(case.duty(limit) and not case.duty(lift) for limit, lift in _LIFTED_BY.items())
    return case.reaches(at) and (is_limited or is_open(case, after_all_logged(at)))
