"""Stores the original recordings, each once, named by the hash of its content."""

import re
from datetime import datetime
from hashlib import file_digest
from itertools import islice
from pathlib import Path

from assistant.logbook import clock
from assistant.logbook.atomic_files import write_whole
from assistant.logbook.errors import as_logbook_errors
from assistant.logbook.queries.holds import Holds
from assistant.logbook.store import Logbook

NAMES_PER_RETENTION = 500
_SUFFIX = re.compile(r"\.[a-z0-9]{1,6}")


def content_hash(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def audio_path(home: Path, name: str) -> Path:
    return home / "audio" / name[:2] / name


def is_intact(path: Path, name: str) -> bool:
    return path.is_file() and content_hash(path) == name.partition(".")[0]


def keep_audio(logbook: Logbook, source: Path) -> str:
    """Copies a recording in and returns its name, for the `audio` list of an entry in the same transaction."""
    with as_logbook_errors(logbook.home), source.open("rb") as file:
        suffix = source.suffix.lower()
        name = content_hash(source) + (suffix if _SUFFIX.fullmatch(suffix) else "")
        target = audio_path(logbook.home, name)
        if not is_intact(target, name):
            write_whole(file, target)
    return name


def is_kept(logbook: Logbook, name: str) -> bool:
    """Returns whether an entry names this recording and retention has not removed it."""
    return any(logbook.rows("SELECT 1 FROM audio WHERE name = ? AND removed IS NULL", (name,)))


def audio_before(logbook: Logbook, cutoff: datetime, limit: int | None = None) -> list[str]:
    """Returns the recordings from before `cutoff`, except those under a legal hold."""
    holds, sql = Holds(logbook), "SELECT name FROM audio WHERE removed IS NULL AND at < ?"
    old = (name for (name,) in logbook.rows(sql, (clock.stamp(cutoff),)))
    return list(islice((name for name in old if not holds.on_recording(name)), limit))


def remove_audio(logbook: Logbook, cutoff: datetime) -> int:
    """Removes the recordings of calls made before `cutoff`, and returns how many."""
    count = 0
    while True:
        with logbook.transaction():
            if not (names := audio_before(logbook, cutoff, NAMES_PER_RETENTION)):
                break
            logbook.append("retention", {"before": clock.stamp(cutoff), "removed": names})
        count += len(names)
    delete_removed(logbook)
    return count


def delete_removed(logbook: Logbook) -> None:
    """Deletes the files of removed recordings. A removal is logged first, so this also cleans up after a crash."""
    for (name,) in list(logbook.rows("SELECT name FROM audio WHERE removed")):
        if (path := audio_path(logbook.home, name)).exists():
            with logbook.transaction():
                if not is_kept(logbook, name):
                    path.unlink(missing_ok=True)


def stray_audio(logbook: Logbook) -> list[Path]:
    """Returns the files that no entry names, as after a crash between copying a recording and logging it."""
    known = {name for (name,) in logbook.rows("SELECT name FROM audio")}
    return [path for path in (logbook.home / "audio").glob("*/*") if path.name not in known]
