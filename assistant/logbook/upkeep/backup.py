"""Copies a logbook while others write to it."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from assistant.logbook.atomic_files import sync, write_whole
from assistant.logbook.audio import audio_path, is_kept
from assistant.logbook.errors import LogbookError, as_logbook_errors
from assistant.logbook.store import FILE_NAME, Logbook


def back_up(logbook: Logbook, target: Path) -> None:
    """Copies a snapshot of the logbook to `target`, as a home of its own. It appears complete or not at all."""
    with as_logbook_errors(target):
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise LogbookError(f"{target}: already exists; a backup goes into a new or empty folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=target.parent, prefix=".new-") as folder:
            draft = Path(folder, "home")
            draft.mkdir(mode=0o700)
            (draft / FILE_NAME).touch(mode=0o600)
            while not _copy(logbook, draft):
                continue
            draft.replace(target)
        sync(target.parent)


def _copy(logbook: Logbook, draft: Path) -> bool:
    """Returns False if retention removed a recording meanwhile. The copy must then be made again, to include that."""
    with closing(sqlite3.connect(draft / FILE_NAME)) as copy:
        logbook.connection.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")  # Reading a file in WAL mode needs the right to write beside it.
        for name, removed in copy.execute("SELECT name, removed FROM audio"):
            target = audio_path(draft, name)
            if removed:
                target.unlink(missing_ok=True)
            elif not target.exists():
                try:
                    with audio_path(logbook.home, name).open("rb") as file:
                        write_whole(file, target)
                except FileNotFoundError:
                    if not is_kept(logbook, name):
                        return False
    return True
