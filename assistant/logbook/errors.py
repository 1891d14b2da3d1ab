"""What can go wrong with the logbook, as one line for the user."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phrasebook.user_input import InputError


class LogbookError(InputError):
    """The logbook cannot be read or written. The transaction in hand has left no trace."""


class DamageError(LogbookError):
    """The logbook is not as Inteso left it."""


_KEPT = "what was already logged is intact"
_FULL = f"the disk is full; {_KEPT}"
_CAUSES = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: f"the disk is full or failing; {_KEPT}",
    sqlite3.SQLITE_BUSY: "another process has held the logbook for too long",
    sqlite3.SQLITE_READONLY: "the logbook or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "the logbook cannot be opened; check its permissions and the disk's free space",
}
_PRIMARY_CODE = 0xFF


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns the errors of SQLite and of the file system into a `LogbookError`."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.DatabaseError as error:
        if cause := _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE):
            raise LogbookError(f"{path}: {cause}") from error
        raise DamageError(f"{path}: damaged ({error})") from error
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise LogbookError(f"{path}: {_FULL}") from error
        raise LogbookError(f"{error.filename or path}: {error.strerror}") from error
