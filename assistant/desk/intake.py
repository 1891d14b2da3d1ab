"""Sorts the files given to `inteso record` into feeds and calls, and logs a feed."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from assistant.desk.events import EventRecorder
from assistant.logbook.events import LoggedEvent
from assistant.trackside.engine import REORDER_WINDOW
from assistant.trackside.events import Event
from assistant.trackside.feed import CHUNK_BYTES, FeedParser, Malformed, read_feed

EVENTS_PER_TRANSACTION = 250
"""Few enough that another writer waits only a moment."""
FEED_SUFFIXES = (".jsonl", ".ndjson", ".json", ".log")


def is_feed(path: Path) -> bool:
    """Whether any of the file's first lines is an event."""
    return any(isinstance(result, Event) for result in _first_lines(path))


def feeds_among(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from (file for file in sorted(path.rglob("*")) if _is_named_as_feed(file) and is_feed(file))
        elif is_feed(path) or _is_broken_feed(path):
            yield path


def record_feed(recorder: EventRecorder, path: Path, refuse: Callable[[Malformed], None]) -> Iterator[LoggedEvent]:
    """Yields each new event once it is on disk. A bad line goes to `refuse`, and hides none after it."""
    results = read_feed(path)
    while window := list(islice(results, REORDER_WINDOW)):
        for result in window:
            if isinstance(result, Malformed):
                refuse(result)
        events = sorted((result for result in window if isinstance(result, Event)), key=lambda event: event.at)
        for start in range(0, len(events), EVENTS_PER_TRANSACTION):
            yield from (logged for logged, _ in recorder.take(events[start : start + EVENTS_PER_TRANSACTION]))


def _is_named_as_feed(path: Path) -> bool:
    return path.suffix.lower() in FEED_SUFFIXES


def _is_broken_feed(path: Path) -> bool:
    """Read as a feed though it shows no event, so that its faults are told as a feed's. A chat export is `.json`."""
    first = next(iter(_first_lines(path)), None)
    return (
        isinstance(first, Malformed)
        and first.text.lstrip("\ufeff ").startswith('{"')
        and path.suffix.lower() != ".json"
    )


def _first_lines(path: Path) -> list[Event | Malformed]:
    try:
        with path.open("rb") as file:
            return FeedParser(str(path)).push(file.read(CHUNK_BYTES), final=True)
    except OSError:
        return []
