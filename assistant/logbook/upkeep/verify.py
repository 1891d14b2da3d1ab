"""Verifies the chain, the tables derived from it, and the audio, each in one pass and in constant memory."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

from sqlite_utils import Database

from assistant.logbook.audio import audio_path, is_intact, is_kept
from assistant.logbook.chain.checkpoint import Checkpoint
from assistant.logbook.chain.entry import BEFORE_FIRST, COLUMNS, Entry, hash_of
from assistant.logbook.errors import DamageError
from assistant.logbook.store import Logbook
from assistant.logbook.tables import schema
from assistant.logbook.tables.derive import MALFORMED, derive
from assistant.logbook.upkeep.erased_data_sweep import is_unswept

MAX_AUDIO_PROBLEMS = 100

# SQLite's check of a search index passes over rows that name no segment. A page's id holds its segment above bit 37.
_INDEXED_SEGMENTS = "SELECT DISTINCT iif(typeof(term) = 'blob', segid, NULL) FROM search_idx ORDER BY 1"
_STORED_SEGMENTS = "SELECT DISTINCT id >> 37 FROM search_data WHERE id >> 37 ORDER BY 1"


@dataclass(slots=True)
class Audit:
    """The result of verifying: how much of the chain is intact, and what is wrong."""

    entries: int = 0
    hash: str = BEFORE_FIRST
    recordings: int = 0
    problems: list[str] = field(default_factory=list)
    erased: int = 0
    """How many entries a logged erasure has redacted."""
    unswept: bool = False
    """An erasure is logged, but what it erased may still be in the files."""


def audit_logbook(home: Path, checkpoints: Sequence[Checkpoint] = (), signer: str | None = None) -> Audit:
    audit = Audit(problems=[fault for checkpoint in checkpoints if (fault := checkpoint.fault(signer))])
    try:
        # A database with no name lives in a temporary file, which goes when it is closed.
        with Logbook.open(home) as logbook, closing(sqlite3.connect("", isolation_level=None)) as rebuilt:
            schema.migrations.apply(Database(rebuilt, execute_plugins=False))
            with logbook.snapshot():
                rebuilt.execute("BEGIN")
                if broken := _replay(logbook, rebuilt, audit):
                    audit.problems.append(broken)
                else:
                    audit.problems.extend(_against_checkpoints(logbook, checkpoints))
                    audit.problems.extend(_against_tables(logbook, rebuilt))
                    audit.unswept = is_unswept(logbook)
            audit.problems.extend(islice(_against_audio(logbook, rebuilt, audit), MAX_AUDIO_PROBLEMS))
    except DamageError as error:
        audit.problems.append(str(error))
    return audit


def _replay(logbook: Logbook, rebuilt: sqlite3.Connection, audit: Audit) -> str | None:
    """Follows the chain, deriving the tables afresh, and names the first entry that breaks it."""
    # The table is trusted for now, and compared with the chain afterwards like any other.
    redacted = (seq for (seq,) in logbook.rows("SELECT entry FROM redactions ORDER BY entry"))
    next_redacted = next(redacted, None)
    for row in logbook.rows(f"SELECT {COLUMNS} FROM entries ORDER BY seq"):
        entry, expected = Entry(*row), audit.entries + 1
        if entry.seq != expected:
            return f"entry {expected} is missing or was moved: entry {entry.seq} stands in its place"
        if entry.seq == next_redacted:
            if not logbook.is_redacted(entry):
                return f"entry {entry.seq} was altered: it is not as table redactions says that an erasure left it"
            audit.erased, next_redacted = audit.erased + 1, next(redacted, None)
        elif not entry.intact:
            return f"entry {entry.seq} was altered, and table redactions has no erasure of it"
        if entry.hash != hash_of(audit.hash, entry.seq, entry.digest):
            return f"entry {entry.seq} is out of order, or was altered: it does not follow from the one before"
        try:
            derive(rebuilt, entry)
        except MALFORMED:
            return f"entry {entry.seq} is not one that Inteso wrote"
        audit.entries, audit.hash = entry.seq, entry.hash
    last, last_hash = logbook.head()
    if last > audit.entries:
        return f"entry {audit.entries + 1} is missing: the chain was cut short, and table head says it reached {last}"
    if (last, last_hash) != (audit.entries, audit.hash):
        return f"table head disagrees with the chain, which ends at entry {audit.entries}"
    return None


def _against_checkpoints(logbook: Logbook, checkpoints: Sequence[Checkpoint]) -> Iterator[str]:
    last, _ = logbook.head()
    for checkpoint in checkpoints:
        if not 0 < checkpoint.entry <= last:
            yield f"entry {last + 1} is missing: the checkpoint of {checkpoint.signed_at} reaches {checkpoint.entry}"
        elif logbook.entry(checkpoint.entry).hash != checkpoint.hash:
            yield (
                f"entry {checkpoint.entry} differs from the checkpoint of {checkpoint.signed_at}:"
                " the chain was rewritten at or before it, or this is another logbook"
            )


def _against_tables(logbook: Logbook, rebuilt: sqlite3.Connection) -> Iterator[str]:
    if [entry.body["migrations"] for entry in logbook.of_kind("schema")][-1:] != [schema.applied(logbook.db)]:
        yield f"table {schema.migrations.migrations_table} disagrees with the chain"
    for table in schema.DERIVED:
        keys = [
            name for (name,) in rebuilt.execute("SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", [table])
        ]
        sql = f"SELECT * FROM {table} ORDER BY {', '.join(keys)}"
        for found, wanted in zip_longest(logbook.rows(sql), rebuilt.execute(sql)):
            if found != wanted:
                where = ", ".join(f"{key} {value}" for key, value in zip(keys, wanted or found, strict=False))
                yield f"table {table} disagrees with the chain at {where}"
                break
    if not _search_agrees(logbook, rebuilt):
        yield "table search (search_data, search_idx, search_config) disagrees with the chain"
    for (message,) in logbook.rows("PRAGMA integrity_check(1)"):
        if message != "ok":
            yield f"the database file is damaged: {message}"


def _search_agrees(logbook: Logbook, rebuilt: sqlite3.Connection) -> bool:
    """Checks the search index. SQLite's check needs the write lock, so it runs on a copy, with rebuilt transcripts."""
    rebuilt.commit()
    settings = "SELECT * FROM search_config"
    if list(logbook.rows(settings)) != rebuilt.execute(settings).fetchall():
        return False
    if list(logbook.rows(_INDEXED_SEGMENTS)) != list(logbook.rows(_STORED_SEGMENTS)):
        return False
    try:
        rebuilt.execute("BEGIN")
        rebuilt.execute("CREATE VIRTUAL TABLE copy USING " + _module_of(rebuilt, "search"))
        for table, marks in (("data", "?, ?"), ("idx", "?, ?, ?")):
            rebuilt.execute(f"DELETE FROM copy_{table}")
            rebuilt.executemany(
                f"INSERT INTO copy_{table} VALUES ({marks})", logbook.rows(f"SELECT * FROM search_{table}")
            )
        rebuilt.execute("INSERT INTO copy (copy, rank) VALUES ('integrity-check', 1)")
    except (sqlite3.DatabaseError, UnicodeError, MemoryError):
        return False
    return True


def _module_of(db: sqlite3.Connection, table: str) -> str:
    (sql,) = db.execute("SELECT sql FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    return str(sql).partition(" USING ")[2]


def _against_audio(logbook: Logbook, rebuilt: sqlite3.Connection, audit: Audit) -> Iterator[str]:
    for name, seq in rebuilt.execute("SELECT name, entry FROM audio WHERE removed IS NULL"):
        path = audio_path(logbook.home, name)
        if is_intact(path, name):
            audit.recordings += 1
        elif path.exists():
            yield f"the audio of entry {seq} was changed: {path}"
        elif is_kept(logbook, name):  # else retention removed it while the check ran
            yield f"the audio of entry {seq} is missing: {path}"
