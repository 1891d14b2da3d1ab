"""Purges erased data from the home's files: recordings, the search index's old terms, the WAL and unused space.

An erasure notes in its own transaction that a sweep is due, so an interrupted sweep can be run again.
"""

import secrets
import time
from collections.abc import Iterable
from pathlib import Path

from assistant.logbook.audio import delete_removed
from assistant.logbook.errors import as_logbook_errors
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.sqlite_page_wiping import can_be_zeroed, zero_unused_space
from assistant.logbook.working_state import State

PATIENCE_SECONDS, PAUSE_SECONDS = 30.0, 0.05
_SPACE = "unswept"


def note_unswept(logbook: Logbook, files: Iterable[Path]) -> None:
    """Notes that a sweep is due. `files` are the files in the home that it must delete."""
    State(logbook, _SPACE).put(secrets.token_hex(8), [path.relative_to(logbook.home).as_posix() for path in files])


def is_unswept(logbook: Logbook) -> bool:
    return bool(State(logbook, _SPACE).items())


def sweep(logbook: Logbook, patience: float = PATIENCE_SECONDS) -> bool:
    """Runs any sweep that is due. Returns False if a reader, such as a backup, blocked it for `patience` seconds."""
    state = State(logbook, _SPACE)
    if not (due := dict(state.items())):
        return True
    delete_removed(logbook)
    with as_logbook_errors(logbook.home):
        for name in (name for names in due.values() for name in names):
            (logbook.home / name).unlink(missing_ok=True)
    with logbook.transaction():  # The index only marks a word as deleted, until its parts are merged.
        logbook.connection.execute("INSERT INTO search (search) VALUES ('optimize')")
    logbook.compact_if_migrated()
    if not (in_place := can_be_zeroed(logbook)):
        logbook.compact()
    deadline = time.monotonic() + patience
    while True:
        logbook.empty_wal()
        with logbook.transaction():
            if _wal_is_empty(logbook):
                if in_place:
                    zero_unused_space(logbook)
                for key in due:
                    state.delete(key)
                return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(PAUSE_SECONDS)


def _wal_is_empty(logbook: Logbook) -> bool:
    wal = Path(f"{logbook.path.resolve()}-wal")
    return not wal.exists() or not wal.stat().st_size
