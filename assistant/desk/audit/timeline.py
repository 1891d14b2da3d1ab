"""Builds the timeline of a train, an alarm, a period or a call, with only what its viewer may see."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import islice

from assistant.desk.alarms.alarm_case_loading import Case, load_case
from assistant.desk.alarms.train_history import Step, moment, name_of, trace
from assistant.desk.audit.call_details import Dossier, HistoryEntry, alarm_findings, history_entries, open_dossier
from assistant.desk.staff.access_rules import sees_all, visible_to
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.call_lists import find_calls
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall, bare_calls
from assistant.logbook.queries.detector_events import (
    alarm_notes,
    find_alarms,
    latest_alarms,
    logged_event,
    train_events,
)
from assistant.logbook.queries.exchanges import Filter, count_exchanges, find_exchanges
from assistant.logbook.queries.people import Person
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.logbook.store import Logbook
from assistant.readback.report import Finding
from assistant.trackside.events import service_day
from phrasebook.user_input import InputError

MAX_STORY_EXCHANGES = 1000
RECENT_ALARMS = 15
_EVERY = -1


class TooLargeError(InputError):
    """The scope has more exchanges than one timeline can hold."""


@dataclass(frozen=True, slots=True)
class Scope:
    """What a timeline covers. Every field that is not None must match. `alarm` and `call` are entries, used alone."""

    train: str | None = None
    since: date | None = None
    until: date | None = None
    alarm: int | None = None
    call: int | None = None


@dataclass(frozen=True, slots=True)
class TimelineItem:
    kind: str
    """A step's name in `inteso trace`; or `call` for a call with no procedure, or `sealed` for a withheld one."""
    at: datetime
    step: Step | None
    dossier: Dossier | None = None
    timed: bool = True
    findings: tuple[Finding, ...] = ()
    history_entries: tuple[HistoryEntry, ...] = ()
    """What was done about an alarm."""

    @property
    def day(self) -> date:
        return service_day(self.at)


@dataclass(frozen=True, slots=True)
class Timeline:
    scope: Scope
    scenes: list[TimelineItem]
    dossiers: list[Dossier]

    @property
    def entries(self) -> set[int]:
        """The entries that prove it."""
        steps = (scene.step for scene in self.scenes if scene.step and not isinstance(scene.step, LoggedExchange))
        own = {step.alarm.entry if isinstance(step, Case) else step.entry for step in steps}
        own |= {history_entry.entry.seq for scene in self.scenes for history_entry in scene.history_entries}
        return own.union(*(dossier.entries for dossier in self.dossiers))


def build_timeline(logbook: Logbook, scope: Scope, viewer: Person | None) -> Timeline:
    drill = None if scope.call else False
    wanted = visible_to(viewer, Filter(drill, scope.call, scope.train, scope.since, scope.until, alarm=scope.alarm))
    with logbook.snapshot():
        bare = list(islice(bare_calls(logbook, wanted), MAX_STORY_EXCHANGES + 1))
        if count_exchanges(logbook, wanted) + len(bare) > MAX_STORY_EXCHANGES:
            raise TooLargeError(f"more than {MAX_STORY_EXCHANGES:,} exchanges at once; choose a shorter period")
        if scope.train and sees_all(viewer):
            steps = trace(logbook, scope.train, train_days(logbook, scope, viewer))
        else:
            steps = list(_around_exchanges(logbook, wanted))
        calls = {step.call for step in steps if isinstance(step, LoggedExchange)} | {one.call for one in bare}
        dossiers = {call: dossier for call in sorted(calls) if (dossier := open_dossier(logbook, call, viewer))}
    cases = [step for step in steps if isinstance(step, Case)]
    scenes = [_scene(step, name_of(step, cases), dossiers) for step in steps]
    if sees_all(viewer):
        scenes = [_with_history(logbook, scene) for scene in scenes]
    scenes += [TimelineItem("call", one.circumstances.at, None, dossiers[one.call]) for one in bare]
    return Timeline(scope, sorted(scenes, key=lambda scene: scene.at), list(dossiers.values()))


def train_days(logbook: Logbook, scope: Scope, viewer: Person | None) -> list[date]:
    """Returns the days in the scope on which the viewer can see something of its train, oldest first."""
    if scope.train and sees_all(viewer):
        days = latest_days(logbook, scope.train, _EVERY)
    else:
        own = find_calls(logbook, visible_to(viewer, Filter(train=scope.train)))
        days = sorted({one.day if isinstance(one, UnmatchedCall) else one.link.day for one in own})
    return [day for day in days if (scope.since or day) <= day <= (scope.until or day)]


def recent_cases(logbook: Logbook, viewer: Person) -> list[Case]:
    party = visible_to(viewer, Filter()).party
    return [load_case(logbook, alarm) for alarm in latest_alarms(logbook, RECENT_ALARMS, party)]


def _around_exchanges(logbook: Logbook, wanted: Filter) -> Iterator[Step]:
    """Yields the exchanges and their alarms. For trainers and auditors, it adds the alarms that have no exchange."""
    exchanges = list(find_exchanges(logbook, wanted))
    alarms = {logged.link.alarm for logged in exchanges if logged.link.alarm}
    if not wanted.party and not wanted.call:
        found = find_alarms(logbook, wanted.since, wanted.until)
        alarms |= {alarm.entry for alarm in found if wanted.alarm in (None, alarm.entry)}
    inspections: dict[int, Step] = {}
    for alarm in sorted(alarms):
        case = load_case(logbook, logged_event(logbook, alarm))
        yield case
        yield from case.duties
        if case.inspection:
            events = train_events(logbook, case.transit.train, service_day(case.inspection.at))
            inspections |= {logged.entry: logged for logged in events if logged.event == case.inspection}
    yield from inspections.values()
    yield from exchanges


def _with_history(logbook: Logbook, scene: TimelineItem) -> TimelineItem:
    notes = alarm_notes(logbook, scene.step.alarm.entry) if isinstance(scene.step, Case) else ()
    return replace(scene, history_entries=tuple(history_entries(logbook, notes)))


def _scene(step: Step, kind: str, dossiers: dict[int, Dossier]) -> TimelineItem:
    scene = TimelineItem(kind, moment(step), step)
    if isinstance(step, LoggedExchange) and step.withheld:
        return TimelineItem("sealed", scene.at, None, dossiers[step.call], step.timed)
    if isinstance(step, LoggedExchange):
        return replace(scene, dossier=dossiers[step.call], timed=step.timed, findings=step.findings)
    return replace(scene, findings=tuple(alarm_findings(step))) if isinstance(step, Case) else scene
