"""Logs detector events with the duties that they raise, and links them to what was said."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from assistant.desk.alarms.linking import relink
from assistant.logbook.queries.detector_events import LoggedEvent, append_event, event_key, events_after, line_events
from assistant.logbook.store import Logbook
from assistant.trackside.duty import Duty
from assistant.trackside.engine import Engine
from assistant.trackside.events import Event, OutOfService, Transit, service_day
from assistant.trackside.line import Line

MEMORY = timedelta(days=7)
"""How far back the rules remember trains. A detector's state is remembered for ever."""
HORIZON = timedelta(days=7)
"""How far ahead one engine is used before it is rebuilt, which also bounds its size."""


class EventRecorder:
    """The rules' state is rebuilt from the logbook, so a restart, a second feed or a second writer changes no duty."""

    def __init__(self, logbook: Logbook, line: Line | None = None) -> None:
        self._logbook, self._line = logbook, line
        self._line_name = line.name if line else None
        self._engine = Engine(line)
        self._serves = (date.max, date.min)
        self._in_step_with = (0, "")

    def take(self, events: Sequence[Event]) -> list[tuple[LoggedEvent, list[Duty]]]:
        """Logs the events that are new, in one transaction, and returns each with its duties."""
        taken = []
        touched: defaultdict[str, set[date]] = defaultdict(set)
        with self._logbook.transaction():
            fresh = [event for event in events if not self._logbook.find(event_key(event))]
            if not fresh:
                return []
            self._catch_up([service_day(event.at) for event in fresh])
            self._in_step_with = (0, "")  # until all is logged: a failure leaves the engine ahead of the logbook
            for event in fresh:
                if not self._engine.has_seen(event):
                    duties = self._engine.take(event)
                    taken.append((append_event(self._logbook, event, duties, self._line), duties))
                    for train, day in _concerned(event, duties):
                        touched[train].add(day)
            for train, days in touched.items():
                relink(self._logbook, train, days)
            self._in_step_with = self._logbook.head()
        return taken

    def engine_at(self, moment: datetime) -> Engine:
        """Returns the rules engine, loaded with all the events around that day. Callers must not change it."""
        with self._logbook.snapshot():
            self._catch_up([service_day(moment)])
            self._in_step_with = self._logbook.head()
        return self._engine

    def _catch_up(self, days: list[date]) -> None:
        seq, last_hash = self._in_step_with
        first, last = self._serves
        # The hash shows whether a transaction around the last call was rolled back.
        in_step = 0 < seq <= self._logbook.head()[0] and self._logbook.entry(seq).hash == last_hash
        if in_step and first <= min(days) and max(days) <= last:
            for logged in events_after(self._logbook, self._line_name, seq):
                self._engine.take(logged.event)
            return
        since, until = min(days) - MEMORY, max(days) + HORIZON
        history = line_events(self._logbook, self._line_name, since, until)
        self._engine = Engine(self._line, (_recalled(logged, since) for logged in history))
        self._serves = (min(days) - timedelta(days=1), until)


def _recalled(logged: LoggedEvent, since: date) -> Event:
    """Replaces an old train's event with its one lasting effect: the detector that it put out of service."""
    event = logged.event
    if logged.puts_out and service_day(event.at) < since:
        return OutOfService(id=event.id, at=event.at, detector=logged.puts_out)
    return event


def _concerned(event: Event, duties: Sequence[Duty]) -> Iterator[tuple[str, date]]:
    clean_pass = isinstance(event, Transit) and not event.in_alarm
    if not clean_pass and (train := getattr(event, "train", None)):
        yield train, service_day(event.at)
    yield from ((duty.train, service_day(duty.at)) for duty in duties if duty.train)
