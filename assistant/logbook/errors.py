"""The logbook's errors, each with a one-line message for the user."""

import errno
import sqlite3
from pathlib import Path

from phrasebook.user_input import InputError


class LogbookError(InputError):
    """The logbook cannot be read or written. The current transaction was rolled back."""


class TransientError(LogbookError):
    """The logbook is locked, or its disk is full. It is worth trying again."""


class DamageError(LogbookError):
    """The logbook was altered or corrupted."""


_KEPT = "what was already logged is intact"
_FULL = f"the disk is full; {_KEPT}"
BUSY = "another process has held the logbook for too long"
_TRANSIENT = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY)
_CAUSES = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: f"the disk is full or failing; {_KEPT}",
    sqlite3.SQLITE_BUSY: BUSY,
    sqlite3.SQLITE_READONLY: "the logbook or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "the logbook cannot be opened; check its permissions and the disk's free space",
}
_PRIMARY_CODE = 0xFF


class as_logbook_errors:
    """Turns the errors of SQLite and of the file system into a `LogbookError`.

    It is a class and not a generator, for speed, since it wraps every query.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None or isinstance(error, sqlite3.ProgrammingError | BrokenPipeError):
            return
        if isinstance(error, sqlite3.DatabaseError):
            if cause := _CAUSES.get(code := getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE):
                raise (TransientError if code in _TRANSIENT else LogbookError)(f"{self._path}: {cause}") from error
            raise DamageError(f"{self._path}: damaged ({error})") from error
        if isinstance(error, OSError):
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise TransientError(f"{self._path}: {_FULL}") from error
            raise LogbookError(f"{error.filename or self._path}: {error.strerror}") from error
