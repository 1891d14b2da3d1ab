"""Finds the next exchange for a trainer to review, and the alarms that nobody notified to the driver."""

from collections.abc import Iterator
from dataclasses import replace

from assistant.desk.alarms.alarm_case_loading import Case, load_case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.logbook.queries.detector_events import ALARM_NOTED, alarms_without_notice
from assistant.logbook.queries.exchanges import Filter, Order, queue_places
from assistant.logbook.store import Logbook

Place = tuple[int, int]
"""A call, and an exchange's position in it."""


def next_to_review(logbook: Logbook, wanted: Filter, order: Order, after: Place | None = None) -> Place | None:
    """Returns the next exchange, finishing the current call first. It wraps round, to reach any that were skipped."""
    places = queue_places(logbook, replace(wanted, pending=True, sealed=False), order)
    start = places.index(after) + 1 if after in places else 0
    others = [place for place in (*places[start:], *places[:start]) if place != after]
    in_hand = [place for place in others if after and place[0] == after[0] and place[1] > after[1]]
    return min(in_hand, default=next(iter(others), None))


def unnotified_alarms(logbook: Logbook, wanted: Filter) -> Iterator[Case]:
    """Yields the alarms that have no complete part A, newest first."""
    alarms = alarms_without_notice(logbook, wanted.since, wanted.until, wanted.train, wanted.line)
    return (case for alarm in alarms if of_alarm(case := load_case(logbook, alarm)))


def note_alarm(logbook: Logbook, alarm: int, text: str, trainer: int) -> None:
    """Logs a trainer's note on an alarm, which takes it off the queue. Its finding stays."""
    logbook.append(ALARM_NOTED, {"alarm": alarm, "text": text}, actor=trainer, key=f"{ALARM_NOTED}:{alarm}")
