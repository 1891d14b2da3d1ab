"""Separates the files given to `inteso record` into feeds and calls, and logs a feed."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.intake.call_file_discovery import Skip, find_files
from assistant.logbook.queries.detector_events import LoggedEvent
from assistant.trackside.engine import REORDER_WINDOW
from assistant.trackside.events import Event
from assistant.trackside.feed_parsing import CHUNK_BYTES, FeedParser, Malformed, read_feed

EVENTS_PER_TRANSACTION = 250
"""Few enough that another writer waits only a moment."""
FEED_SUFFIXES = (".jsonl", ".ndjson", ".log")


def feeds_and_calls(paths: Iterable[Path], skip: Skip) -> tuple[list[Path], list[Path]]:
    """Returns the feeds and the calls, told apart by content.

    A folder with neither goes with the calls, to be refused.
    """
    paths, passed_over = list(paths), dict[Path, str]()
    files = list(find_files(paths, passed_over.__setitem__))
    visible = [file for file in passed_over if not file.name.startswith(".")]
    feeds = dict.fromkeys(file for file in (*files, *visible) if _is_feed(file, asked_for=file in paths))
    for file, reason in passed_over.items():
        if file not in feeds:
            skip(file, reason)
    holding_feeds = {folder for feed in feeds for folder in feed.parents}
    in_order = [feed for path in paths for feed in sorted(feeds) if feed.is_relative_to(path)]
    return in_order, [file for file in files if file not in feeds and file not in holding_feeds]


def record_feed(recorder: EventRecorder, path: Path, refuse: Callable[[Malformed], None]) -> Iterator[LoggedEvent]:
    """Logs a feed, yielding each new event once it is on disk. A bad line goes to `refuse`, and reading goes on."""
    results = read_feed(path)
    while window := list(islice(results, REORDER_WINDOW)):
        for result in window:
            if isinstance(result, Malformed):
                refuse(result)
        events = sorted((result for result in window if isinstance(result, Event)), key=lambda event: event.at)
        for start in range(0, len(events), EVENTS_PER_TRANSACTION):
            yield from (logged for logged, _ in recorder.take(events[start : start + EVENTS_PER_TRANSACTION]))


def _is_feed(path: Path, *, asked_for: bool) -> bool:
    """Returns whether one of the first lines is an event, or the user named a file that looks like a broken feed."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            lines = FeedParser(str(path)).push(file.read(CHUNK_BYTES), final=True)
    except OSError:
        return False
    if asked_for and path.suffix.lower() in FEED_SUFFIXES:
        return not lines or any(isinstance(line, Event) or "{" in line.text for line in lines)
    return any(isinstance(line, Event) for line in lines)
