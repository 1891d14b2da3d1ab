"""Turns events into duties, one at a time and in whatever order they arrive. It uses no clock, file or network."""

import json
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC
from hashlib import blake2b

from assistant.trackside.duty import Duty, make_duty
from assistant.trackside.events import Event, Inspection, Transit, service_day
from assistant.trackside.line import Line
from assistant.trackside.rules import apply
from assistant.trackside.state import State

# A late event is put in its place among this many; one older still is placed before them all.
REORDER_WINDOW = 5_000


@dataclass(frozen=True)
class _TimelineEntry:
    event: Event
    before: State
    duties: list[Duty]


class Engine:
    """Applies the rules of one line to its events.

    To rebuild an engine, pass as `history` the events that it took, in the order in which it took them.
    """

    def __init__(self, line: Line | None = None, history: Iterable[Event] = ()) -> None:
        self.line = line or Line(name="unknown")
        self.state = State()
        self._timeline: list[_TimelineEntry] = []
        self._seen: set[bytes] = set()
        self._raised: set[str] = set()
        for event in history:
            self.take(event)

    def has_seen(self, event: Event) -> bool:
        return not self._seen.isdisjoint(_fingerprints(event))

    def take(self, event: Event) -> list[Duty]:
        """Applies an event, and returns the duties that are new. A repeated event gives none.

        A late event changes what the later ones meant, so their new duties are returned too, under their own event ids.
        A `reconsider` duty names each duty that no longer applies, and a `reinstate` duty each that applies again.
        """
        if self.has_seen(event):
            return []
        self._seen.update(_fingerprints(event))
        position = bisect_right(self._timeline, event.at, key=lambda moment: moment.event.at)
        later = self._timeline[position:]
        del self._timeline[position:]
        if later:
            self.state = later[0].before
        duties = [duty for each in (event, *(moment.event for moment in later)) for duty in self._advance(each)]
        del self._timeline[:-REORDER_WINDOW]
        return self._changed_duties(event, [duty for moment in later for duty in moment.duties], duties)

    def _advance(self, event: Event) -> list[Duty]:
        before = self.state
        self.state, duties = apply(self.line, before, event)
        self._timeline.append(_TimelineEntry(event, before, duties))
        return duties

    def _changed_duties(self, event: Event, before: list[Duty], after: list[Duty]) -> list[Duty]:
        stood, standing = {duty.key: duty for duty in before}, {duty.key: duty for duty in after}
        news = [
            _follow_up_duty("reinstate", duty, event) if key in self._raised else duty
            for key, duty in standing.items()
            if key not in stood
        ]
        self._raised.update(standing)
        return news + [_follow_up_duty("reconsider", duty, event) for key, duty in stood.items() if key not in standing]


def _follow_up_duty(rule: str, duty: Duty, late: Event) -> Duty:
    facts = {"train": duty.train, "detector": duty.detector, "direction": duty.direction, "about_key": duty.key}
    return make_duty(rule, late, "conventional", duty.text_it, about_duty=duty.duty, about_event=duty.event, **facts)


def _fingerprints(event: Event) -> list[bytes]:
    """Returns the hashes by which a repeat of this event is recognised.

    A sender may repeat an event under a new id, or a train's report with a new time. An id alone proves nothing: feeds
    reuse them, and an alarm must not be dropped for that.
    """
    content = event.model_dump(mode="json", exclude={"id", "at"})
    views = [[event.at.astimezone(UTC).isoformat(), content]]
    if isinstance(event, Transit | Inspection):
        views.append([event.id, service_day(event.at).isoformat(), content])
    return [blake2b(json.dumps(view).encode(), digest_size=16).digest() for view in views]
