"""Watches a recorder's folder, and logs each call once it is fully written. It never writes to the folder.

It polls, since a network share sends no notifications of change.
"""

import asyncio
import logging
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from assistant.desk.error_logging import describe
from assistant.desk.health import ComponentKind, Health, pause
from assistant.desk.intake.call_file_discovery import MIX_OF_LEGS, find_files
from assistant.desk.intake.call_logging import CallRecorder, file_key, logged_call
from assistant.desk.intake.legs_and_mixes import legs_beside
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.recorders.call_lists import may_be_list
from assistant.desk.intake.recorders.imported_files import Shape, as_taken, is_forgotten, note_taken
from assistant.desk.intake.recorders.metadata_logging import add_late_listing, log_listed
from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.metadata_parsing import Listing, call_name
from assistant.desk.intake.recorders.watched_folder_status import FolderStatus, note_status
from assistant.logbook.errors import LogbookError
from assistant.logbook.store import Logbook
from assistant.speech.audio.file_name_conventions import legs_of
from phrasebook.user_input import InputError

SETTLE_SECONDS, WAIT_SECONDS = 10.0, 300.0
LONGEST_PAUSE_SECONDS = 5.0
IDLE_SHARE = 10
"""The pause is this many times as long as listing the folder took, so that a huge one does not occupy a core."""
UNFINISHED = (".part", ".partial", ".tmp", ".temp", ".crdownload", ".filepart", ".lock")

_QUOTED = re.compile("“.*?”")
"""An error may quote a transcript, which the log must not."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recorder:
    folder: Path
    catalogue: MetadataLookup = field(default_factory=MetadataLookup)
    line: str | None = None
    """The line of the calls for which neither a list nor the file's name gives one."""
    settle: float = SETTLE_SECONDS
    """How many seconds a file must stay unchanged before it is read."""
    wait: float = WAIT_SECONDS
    """How many more seconds it waits for anything missing: its other leg, its row in a list, or its end."""
    label: str = ""
    """The recorder's name in `/health` and in messages."""


@dataclass(slots=True)
class _SeenFile:
    shape: Shape
    since: float
    is_list: bool | None = None
    revision: int | None = None
    """The revision of the recorder's lists when this file was last handled."""
    refused_with: Listing | None = None
    """The metadata with which the file was refused. It is retried only when the file or its metadata changes."""
    refusal: str | None = None
    unfinished: bool = False


class Watcher:
    def __init__(self, home: Path, lines: Lines, recorder: Recorder, now: Callable[[], float] = time.monotonic) -> None:
        self._home, self._lines, self._recorder, self._now = home, lines, recorder, now
        self._seen: dict[Path, _SeenFile] = {}
        self.listing_seconds = 0.0

    def look(self, stopping: Callable[[], bool] = lambda: False) -> FolderStatus:
        """Scans the folder once, and logs the calls that are ready."""
        recorder, started = self._recorder, time.monotonic()
        files = self._list_files()
        self.listing_seconds = time.monotonic() - started
        status = FolderStatus(recorder.folder.name, readable=files is not None)
        with Logbook.open(self._home, create=True) as logbook:
            lists = {path for path in files or () if may_be_list(path) and self._is_list(path)}
            for path in files or ():
                if stopping():
                    break
                if path not in lists and not self._take(logbook, path, expects_row=bool(lists)):
                    status.waiting += 1
            for path, seen in self._seen.items():
                if seen.refusal:
                    status.refuse(
                        str(path.relative_to(recorder.folder)), seen.refusal.replace(f"{recorder.folder}/", "")
                    )
            note_status(logbook, recorder.folder, status)
        return status

    def _list_files(self) -> list[Path] | None:
        """Lists the files that may be calls or lists.

        Returns None if the folder cannot be read, as when a share is lost.
        """
        folder, seen = self._recorder.folder, {}
        if not _can_be_read(folder):
            return None
        skipped: dict[Path, str] = {}
        calls = list(find_files([folder], skipped.__setitem__))
        # A mix comes after its legs, and is logged only if they were not.
        for path in (*calls, *(path for path, reason in skipped.items() if reason == MIX_OF_LEGS)):
            if path.suffix.lower() not in UNFINISHED and not path.name.startswith("~$") and (shape := _shape(path)):
                earlier = self._seen.get(path)
                seen[path] = earlier if earlier and earlier.shape == shape else _SeenFile(shape, self._now())
        self._seen = seen
        self._recorder.catalogue.keep_only(seen.keys())
        return list(seen)

    def _is_list(self, path: Path) -> bool:
        """Returns whether the file is a list. One that is still being written, or cannot be read, is assumed to be."""
        seen, catalogue = self._seen[path], self._recorder.catalogue
        if self._now() - seen.since < self._recorder.settle:
            return True
        if seen.is_list is None:
            try:
                seen.is_list = catalogue.add_list(path)
            except InputError as error:
                seen.is_list = True
                self._refuse(path, error)
        return seen.is_list

    def _take(self, logbook: Logbook, path: Path, *, expects_row: bool) -> bool:
        """Logs or refuses one file. Returns False while the file must still wait."""
        seen, catalogue = self._seen[path], self._recorder.catalogue
        if seen.revision == catalogue.revision:
            return True
        listing = None
        try:
            listing = catalogue.listing(path)
            if listing != seen.refused_with:
                if not self._is_taken(logbook, path, listing) and not self._try(logbook, path, listing, expects_row):
                    return False
                seen.refusal = None
        except LogbookError:
            raise
        except OSError as error:  # It may pass with no change to the file, so it is tried again.
            self._refuse(path, error)
            return True
        except Exception as error:  # One odd file must not stop the rest.
            seen.refused_with = listing
            self._refuse(path, error)
        seen.revision = catalogue.revision
        return True

    def _is_taken(self, logbook: Logbook, path: Path, listing: Listing) -> bool:
        """Returns whether the file is already logged with this metadata. Deleting a list does not count as a change."""
        shape, said = as_taken(logbook, path)
        if not shape:
            return is_forgotten(logbook, self._seen[path].shape)
        no_news = said == repr(listing) or (said != repr(Listing()) and not self._recorder.catalogue.row(path))
        return bool(shape == self._seen[path].shape and no_news)

    def _try(self, logbook: Logbook, path: Path, listing: Listing, expects_row: bool) -> bool:
        seen, recorder = self._seen[path], self._recorder
        age = self._now() - seen.since
        patient = age < recorder.settle + recorder.wait
        lone_leg = len(seen.shape) == 1 and call_name(path) != path.stem
        lacking = seen.unfinished or lone_leg or (expects_row and not recorder.catalogue.row(path))
        if age < recorder.settle or (patient and lacking) or self._legs_are_waiting(path):
            return False
        seen.unfinished = not self._log(logbook, path, listing, patient=patient)
        if not seen.unfinished:
            note_taken(logbook, path, seen.shape, repr(listing))
        return not seen.unfinished

    def _legs_are_waiting(self, mix: Path) -> bool:
        legs = (self._seen[leg] for leg in legs_beside(mix) if leg in self._seen)
        return any(leg.revision is None and not leg.refusal for leg in legs)

    def _log(self, logbook: Logbook, path: Path, listing: Listing, *, patient: bool) -> bool:
        """Logs the call. Returns False for a file that is empty or truncated, as when its recorder has only paused."""
        shape = self._seen[path].shape
        if _shape(path) != shape or (patient and not all(size for size, _ in shape)):
            return False
        try:
            checker = self._lines.required(listing.line or self._recorder.line)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if earlier := logged_call(logbook, path, key := file_key(path)):
            if logbook.find(key):  # A late row is applied through the file that was logged.
                add_late_listing(logbook, checker, path, earlier, listing)
            return True
        report = checker.check_file(path)
        if patient and report.call.damage:
            return False
        if call := log_listed(CallRecorder.using(logbook, checker), path, key, report, listing):
            log.info("logged a recorder's call as entry %d", call)
        return True

    def _refuse(self, path: Path, error: Exception) -> None:
        cause = f"{path}: {error.strerror}" if isinstance(error, OSError) else describe(error)
        if cause != self._seen[path].refusal:
            log.warning("not taken: %s", _QUOTED.sub("“…”", cause if str(path) in cause else f"{path}: {cause}"))
        self._seen[path].refusal = cause


def _shape(path: Path) -> Shape | None:
    try:
        stats = [leg.stat() for leg in legs_of(path)] if path.is_file() else []
    except OSError:
        return None
    return [[stat.st_size, stat.st_mtime_ns] for stat in stats]


async def watch(home: Path, lines: Lines, recorder: Recorder, health: Health, stop: asyncio.Event) -> None:
    """Watches until `stop` is set, and then finishes the current call.

    A missing folder is retried, as it may be mounted.
    """
    watcher, name = Watcher(home, lines, recorder), recorder.label
    log.info("watching %s", recorder.folder)
    while not stop.is_set():
        # Report before the scan, which may take hours on an archive.
        health.report(ComponentKind.RECORDER, await asyncio.to_thread(_can_be_read, recorder.folder), name)
        try:
            status = await asyncio.to_thread(watcher.look, stop.is_set)
            health.files.labels(name, "waiting").set(status.waiting)
            health.files.labels(name, "refused").set(status.refused)
        except LogbookError as error:
            log.error("%s", error)
        await pause(stop, max(min(recorder.settle / 2, LONGEST_PAUSE_SECONDS), IDLE_SHARE * watcher.listing_seconds))


def _can_be_read(folder: Path) -> bool:
    try:
        next(folder.iterdir(), None)
    except OSError:
        return False
    return True
