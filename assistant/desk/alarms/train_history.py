"""Lists a train's history in order: alarm, duty, part A, readback, part B, restart."""

from collections.abc import Sequence
from datetime import date, datetime, time

from assistant.desk.alarms.alarm_case_loading import MOVEMENT, NOTICE, REPORT, Case, around, load_run
from assistant.desk.alarms.crosscheck import is_held, of_alarm
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.detector_events import LoggedDuty, LoggedEvent
from assistant.logbook.store import Logbook
from assistant.readback.report import Verdict
from assistant.trackside.events import ROME, service_day

Step = Case | LoggedEvent | LoggedDuty | LoggedExchange
"""An alarm appears as its case."""


def trace(logbook: Logbook, train: str, days: Sequence[date]) -> list[Step]:
    """Returns the steps of these service days in order, with the rest of any alarm's case that crosses midnight."""
    run = load_run(logbook, train, around(days))
    cases = [
        case
        for case in run.linked_cases()
        if case.day in days or any(logged.link.day in days for logged in case.exchanges)
    ]
    alarms = {case.alarm.entry for case in cases}
    inspections = [case.inspection for case in cases]
    duties = {logged.entry for case in cases for logged in case.duties}
    steps: list[Step] = [
        *cases,
        *(
            logged
            for logged in run.events
            if logged.entry not in alarms and (service_day(logged.event.at) in days or logged.event in inspections)
        ),
        *(logged for logged in run.duties if service_day(logged.duty.at) in days or logged.entry in duties),
        *(logged for logged in run.exchanges if logged.link.day in days or logged.link.alarm in alarms),
    ]
    return sorted(steps, key=moment)


def moment(step: Step) -> datetime:
    """Returns the time to sort a step by. An exchange whose time is unknown goes at the end of its day."""
    match step:
        case Case():
            return step.transit.at
        case LoggedEvent():
            return step.event.at
        case LoggedDuty():
            return step.duty.at
        case LoggedExchange():
            return step.link.at if step.timed else datetime.combine(step.link.day, time.max, ROME)


def name_of(step: Step, story: Sequence[Step]) -> str:
    match step:
        case Case():
            return "alarm"
        case LoggedEvent():
            return step.event.type
        case LoggedDuty():
            return "duty"
    if step.tagged(NOTICE):
        return "part A"
    if step.tagged(REPORT):
        return "part B"
    stops = [case for case in story if isinstance(case, Case) and case.alarm.entry == step.link.alarm]
    restarts = step.tagged(MOVEMENT) and any(case.needs_inspection and not is_held(step, case) for case in stops)
    return "restart" if restarts else "exchange"


def is_flagged(step: Step) -> bool:
    if isinstance(step, LoggedExchange):
        return step.outcome != Verdict.COMPLETE or bool(step.link.findings)
    return isinstance(step, Case) and bool(of_alarm(step))
