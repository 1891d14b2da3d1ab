"""File locks between processes, which the system releases when their holder dies. On Windows they do nothing."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from assistant.logbook.errors import BUSY, TransientError
from phrasebook.user_input import InputError

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.001, 0.02

HAS_WAL_RESET_BUG = sqlite3.sqlite_version_info < (3, 51, 3)
"""A write at the very moment of another connection's checkpoint can corrupt the file."""


def writing(path: Path, wait: float) -> AbstractContextManager[None]:
    """Works around the WAL bug: SQLite checkpoints after it has let the next writer in, so this keeps that one out."""
    return _locked(path.parent, 0, wait, TransientError(f"{path}: {BUSY}")) if HAS_WAL_RESET_BUG else nullcontext()


def sole_bot(home: Path) -> AbstractContextManager[None]:
    """Allows only one bot on a logbook, since two would each send the other's replies."""
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return _locked(home / "bot.lock", os.O_CREAT, 0, InputError(f"{home}: another bot is already running on this home"))


def sole_telephone(home: Path) -> AbstractContextManager[None]:
    """Allows only one telephone service, since a second would treat the first one's live calls as interrupted."""
    refusal = InputError(f"{home}: another service is already listening to the telephone on this home")
    return _locked(home / "telephone.lock", os.O_CREAT, 0, refusal)


@contextmanager
def _locked(path: Path, flags: int, wait: float, refusal: Exception) -> Iterator[None]:
    if os.name != "posix":
        yield
        return
    import fcntl

    descriptor = os.open(path, os.O_RDONLY | flags, 0o644)
    try:
        deadline, pause = time.monotonic() + wait, FIRST_PAUSE_SECONDS
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise refusal from None
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
        yield
    finally:
        os.close(descriptor)
