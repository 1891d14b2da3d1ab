"""Loads an alarm's case: the train's transit, the duties that it raised, and the exchanges about it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.detector_events import LoggedDuty, LoggedEvent, train_duties, train_events
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.store import Logbook
from assistant.readback import inspection_report_speed_check
from assistant.readback.report import Verdict
from assistant.trackside.duty import Duty
from assistant.trackside.events import Inspection, Transit, service_day
from assistant.trackside.state import MAX_OVERNIGHT_PAUSE

# The phrasebook's tags for what an exchange does.
NOTICE, REPORT = inspection_report_speed_check.NOTICE, inspection_report_speed_check.REPORT
LIMIT, LIFT = "alarm-limit", "alarm-lift"
MOVEMENT, RADIO_BLOCK = "movement", "radio-block"
WITHDRAWAL = "withdrawal"
"""The kind of entry that withdraws a call's order. The verdict stays, but no longer counts for the alarm."""


@dataclass(eq=False)
class Case:
    alarm: LoggedEvent
    transit: Transit
    duties: list[LoggedDuty] = field(default_factory=list)
    inspection: Inspection | None = None
    """The feed's report of the check on the ground."""
    exchanges: list[LoggedExchange] = field(default_factory=list)
    perhaps: list[LoggedExchange] = field(default_factory=list)
    """The exchanges that fit another alarm as well as this one."""
    withdrawn: frozenset[int] = frozenset()
    """The calls whose order was withdrawn."""

    @property
    def day(self) -> date:
        return service_day(self.transit.at)

    def reaches(self, at: datetime) -> bool:
        """Returns whether a moment lies in the same run of the train, after the alarm."""
        since = at - self.transit.at
        return since >= timedelta() and (since <= MAX_OVERNIGHT_PAUSE or service_day(at) == self.day)

    def duty(self, *names: str) -> Duty | None:
        return next((logged.duty for logged in self.duties if logged.duty.duty in names), None)

    @property
    def needs_inspection(self) -> bool:
        return bool(self.duty("stop-and-inspect")) and not self.duty("waive-inspection")

    def tagged(self, tag: str) -> list[LoggedExchange]:
        return sorted((logged for logged in self.exchanges if logged.tagged(tag)), key=in_order)

    def completed(self, tag: str) -> list[LoggedExchange]:
        return [one for one in self.tagged(tag) if one.outcome == Verdict.COMPLETE and one.call not in self.withdrawn]


@dataclass(frozen=True)
class Run:
    """Everything that is logged about one train on some days, except drills."""

    events: list[LoggedEvent]
    duties: list[LoggedDuty]
    exchanges: list[LoggedExchange]
    withdrawn: frozenset[int] = frozenset()

    def cases(self) -> list[Case]:
        """Returns a case for each alarm, oldest first, with no exchanges attached yet."""
        events = sorted(self.events, key=lambda logged: logged.event.at)
        cases = [Case(one, one.event) for one in events if isinstance(one.event, Transit) and one.event.in_alarm]
        withdrawn = {logged.duty.details.get("withdrawn_key") for logged in self.duties}
        for logged in self.duties:
            duty = logged.duty
            causes = [case for case in cases if case.transit.id == (duty.alarm or duty.event) and case.reaches(duty.at)]
            if causes and duty.key not in withdrawn:
                causes[-1].duties.append(logged)
        inspections = [logged.event for logged in events if isinstance(logged.event, Inspection)]
        for case in cases:
            case.withdrawn = self.withdrawn
            case.inspection = next((inspection for inspection in inspections if case.reaches(inspection.at)), None)
        return cases

    def linked_cases(self) -> list[Case]:
        """Returns the cases, with their exchanges as the logbook links them."""
        cases = self.cases()
        for case in cases:
            case.exchanges = [logged for logged in self.exchanges if logged.link.alarm == case.alarm.entry]
            case.perhaps = [logged for logged in self.exchanges if case.alarm.entry in logged.link.candidates]
        return cases


def in_order(logged: LoggedExchange) -> tuple[datetime, int, int]:
    return logged.link.at, logged.call, logged.position


def around(days: Iterable[date], reach: int = 1) -> list[date]:
    return sorted({day + timedelta(days=shift) for day in days for shift in range(-reach, reach + 1)})


def load_run(logbook: Logbook, train: str, days: Sequence[date]) -> Run:
    with logbook.snapshot():
        exchanges = [one for day in days for one in find_exchanges(logbook, Filter(train=train, since=day, until=day))]
        forms = {logged.call for logged in exchanges if logged.tagged(NOTICE) or logged.tagged(REPORT)}
        return Run(
            [logged for day in days for logged in train_events(logbook, train, day)],
            [logged for day in days for logged in train_duties(logbook, train, day)],
            exchanges,
            frozenset(call for call in forms if any(entry.kind == WITHDRAWAL for entry in logbook.about(call))),
        )


def load_case(logbook: Logbook, alarm: LoggedEvent) -> Case:
    run = load_run(logbook, getattr(alarm.event, "train", ""), around([service_day(alarm.event.at)]))
    return next(case for case in run.linked_cases() if case.alarm.entry == alarm.entry)
