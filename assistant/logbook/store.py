"""Opens the logbook, appends to its chain, and reads entries back."""

import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from sqlite_utils import Database

from assistant.logbook import clock, locks
from assistant.logbook.atomic_files import sync
from assistant.logbook.chain.entry import COLUMNS, Entry
from assistant.logbook.errors import DamageError, LogbookError, TransientError, as_logbook_errors
from assistant.logbook.json_text import text_of
from assistant.logbook.tables import schema
from assistant.logbook.tables.derive import derive

FILE_NAME = "logbook.db"
LOCK_WAIT_SECONDS = 60

Parameters = Sequence[object] | Mapping[str, object]


def _address(path: Path) -> str:
    """Returns the file's URI. On read-only media, SQLite opens a file in WAL mode only if it is marked immutable."""
    read_only = hasattr(os, "statvfs") and os.statvfs(path.parent).f_flag & os.ST_RDONLY
    frozen = read_only and not path.with_name(f"{path.name}-wal").exists()
    return path.absolute().as_uri() + ("?immutable=1" if frozen else "")


class Logbook:
    """One connection, which belongs to the thread that opened it. Any number may be open, in any processes."""

    def __init__(self, path: Path, wait: float = LOCK_WAIT_SECONDS) -> None:
        self.path, self.home, self._wait = path, path.parent, wait
        self.reviews_blind = False
        """Set it when the reader is a trainer: see `queries.blind_review`."""
        self._writing = False
        with as_logbook_errors(path):
            self.connection = sqlite3.connect(_address(path), timeout=wait, isolation_level=None, uri=True)
            # Bytes that are not UTF-8 must reach `verify`, which names their entry.
            self.connection.text_factory = lambda data: data.decode(errors="surrogateescape")
            self.db = Database(self.connection, execute_plugins=False)
            self.connection.execute("PRAGMA synchronous = FULL")
            self.connection.execute("PRAGMA secure_delete = ON")

    @classmethod
    def open(cls, home: Path, *, create: bool = False, wait: float = LOCK_WAIT_SECONDS) -> Self:
        """Opens a home's logbook, and migrates it.

        Services pass `create`. `wait` is how many seconds a write waits for another process.
        """
        path = home / FILE_NAME
        with as_logbook_errors(path):
            if not path.exists():
                if not create:
                    raise LogbookError(f"{home}: no logbook here; `inteso record` or `inteso invite` starts one")
                cls._create(path)
            logbook = cls(path, wait)
            try:
                logbook._check_version()
                logbook._migrate()
                if create:  # A restored backup is not in WAL mode, in which readers hold up no writer.
                    logbook.db.enable_wal()
            except BaseException:
                logbook.close()
                raise
        return logbook

    @classmethod
    def _create(cls, path: Path) -> None:
        """Builds the file aside and links it into place, so that neither a crash nor a race leaves half a logbook."""
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent, prefix=".new-") as folder:
            draft = Path(folder, FILE_NAME)
            draft.touch(mode=0o600)
            with cls(draft) as logbook:
                logbook._migrate()
                logbook.db.enable_wal()
            with suppress(FileExistsError):
                os.link(draft, path)
        sync(path.parent)

    def _check_version(self) -> None:
        """Refuses an unknown schema. An emptied migrations table must not be taken for a new logbook."""
        names = {name for _, _, name, _ in schema.applied(self.db)}
        if not names or names - schema.VERSIONS:
            raise DamageError(f"{self.path}: from a later release of Inteso, or table _sqlite_migrations was altered")

    def _migrate(self) -> None:
        if schema.migrations.pending(self.db):
            with self.transaction():
                if schema.migrations.pending(self.db):  # another process may have got there first
                    schema.migrations.apply(self.db)
                    self.append("schema", {"migrations": schema.applied(self.db)})
            with suppress(TransientError):  # The next erasure tries again.
                self.compact_if_migrated()

    def compact_if_migrated(self) -> None:
        """Vacuums the file once after a migration, since earlier releases left deleted text in its free space."""
        if self.row(f"SELECT 1 FROM state WHERE {schema.TO_COMPACT}"):
            self.compact()
            with self.transaction():
                self.connection.execute(f"DELETE FROM state WHERE {schema.TO_COMPACT}")

    def compact(self) -> None:
        with as_logbook_errors(self.path), locks.writing(self.path, self._wait):
            self.connection.execute("VACUUM")

    def empty_wal(self) -> None:
        """Moves the write-ahead log into the file and empties it, unless a reader still needs it."""
        with as_logbook_errors(self.path), locks.writing(self.path, self._wait):
            self.connection.execute("PRAGMA busy_timeout = 0")  # Waiting here would hold up every writer.
            try:
                self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            finally:
                self.wait_at_most(self._wait)

    def wait_at_most(self, seconds: float) -> None:
        """Shortens the wait for the lock, for a writer whose users cannot wait `LOCK_WAIT_SECONDS`."""
        self._wait = seconds
        self.connection.execute(f"PRAGMA busy_timeout = {seconds * 1000:.0f}")

    @property
    def withholds(self) -> bool:
        """Whether queries now hide sealed verdicts.

        They never do while writing, as what is logged needs all the data.
        """
        return self.reviews_blind and not self._writing

    def close(self) -> None:
        self.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """An atomic write, one writer at a time. Blocks can nest, and the data is on disk when the outermost ends."""
        with as_logbook_errors(self.path), self._as_writer():
            if self.connection.in_transaction:
                yield from self._savepoint()
                return
            with locks.writing(self.path, self._wait):
                self.connection.execute("BEGIN IMMEDIATE")
                try:
                    yield
                    self.connection.commit()
                finally:
                    self.connection.rollback()

    @contextmanager
    def _as_writer(self) -> Iterator[None]:
        before, self._writing = self._writing, True
        try:
            yield
        finally:
            self._writing = before

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads inside the block see one consistent state of the logbook, and block no writer."""
        with as_logbook_errors(self.path):
            yield from self._savepoint()

    def _savepoint(self) -> Iterator[None]:
        """Every savepoint has the same name, since new names would push the real statements out of SQLite's cache."""
        self.connection.execute("SAVEPOINT block")
        try:
            yield
        except BaseException:
            if self.connection.in_transaction:  # Some errors roll the whole transaction back.
                self.connection.execute("ROLLBACK TO block")
                self.connection.execute("RELEASE block")
            raise
        self.connection.execute("RELEASE block")

    def append(self, kind: str, body: Mapping[str, Any], *, actor: int | None = None, key: str | None = None) -> Entry:
        """Logs an entry, or returns the one that already has this key.

        In any kind of entry, `call` in the body files it under that call. Otherwise `audio` lists the recordings to
        keep.
        """
        text = text_of(body, keep_surrogates=False)
        with self.transaction():
            if key is not None and (earlier := self.find(key)):
                return earlier
            entry = Entry.after(self.head(), clock.stamp(clock.now()), kind, actor, key, text)
            row = (entry.seq, entry.logged_at, kind, actor, key, entry.salt, text, entry.digest, entry.hash)
            self.connection.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
            self.connection.execute("UPDATE head SET seq = ?, hash = ?", (entry.seq, entry.hash))
            derive(self.connection, entry)
        return entry

    def head(self) -> tuple[int, str]:
        """Returns the last entry's number and hash.

        They are stored separately, so that a truncated chain is detected.
        """
        match list(self.rows("SELECT seq, hash FROM head")):
            case [(int(seq), str(last_hash))]:
                return seq, last_hash
        raise DamageError(f"{self.path}: table head was altered")

    def entry(self, seq: int) -> Entry:
        for entry in self.entries_where("seq = ?", (seq,)):
            return entry
        raise LogbookError(f"{self.path}: there is no entry {seq}")

    def find(self, key: str) -> Entry | None:
        return next(self.entries_where("key = ?", (key,)), None)

    def of_kind(self, kind: str) -> Iterator[Entry]:
        return self.entries_where("kind = ?", (kind,))

    def about(self, call: int) -> list[Entry]:
        """Returns everything logged about a call since: links, decisions, corrections, comments and listenings."""
        return list(self.entries_where("seq IN (SELECT entry FROM notes WHERE call = ?)", (call,)))

    def entries_where(self, condition: str, parameters: Parameters = ()) -> Iterator[Entry]:
        for row in self.rows(f"SELECT {COLUMNS} FROM entries WHERE {condition} ORDER BY seq", parameters):
            entry = Entry(*row)
            if not entry.intact and not self.is_redacted(entry):
                raise DamageError(f"{self.path}: entry {entry.seq} was altered; run `inteso verify`")
            yield entry

    def is_redacted(self, entry: Entry) -> bool:
        """Returns whether a logged redaction left the entry just as it now is."""
        left = self.row("SELECT digest FROM redactions WHERE entry = ?", (entry.seq,))
        return bool(left) and entry.is_redacted_to(left[0])

    def row(self, sql: str, parameters: Parameters = ()) -> Any:
        """Returns the only row of a query, or None."""
        with as_logbook_errors(self.path):
            return self.connection.execute(sql, parameters).fetchone()

    def rows(self, sql: str, parameters: Parameters = ()) -> Iterator[Any]:
        with as_logbook_errors(self.path):
            # Not `yield from`, which would close the cursor even after its connection has gone.
            for row in self.connection.execute(sql, parameters):  # noqa: UP028
                yield row
