import fcntl
import os
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from assistant.logbook import locks
from assistant.logbook.errors import TransientError
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.backup import back_up
from assistant.logbook.upkeep.verify import audit_logbook


def journal_mode(home):
    with closing(sqlite3.connect(home / "logbook.db")) as connection:
        return connection.execute("PRAGMA journal_mode").fetchone()[0]


def test_no_write_begins_while_another_process_may_still_be_checkpointing(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "HAS_WAL_RESET_BUG", True)
    with Logbook.open(tmp_path, create=True, wait=0.05) as logbook:
        other = os.open(tmp_path, os.O_RDONLY)
        with logbook.transaction(), pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(TransientError, match="another process"):
            logbook.append("note", {})
        os.close(other)
        assert logbook.append("note", {}).seq == 2


def test_a_backup_needs_no_files_beside_it_until_it_is_restored(tmp_path):
    with Logbook.open(tmp_path / "home", create=True) as logbook:
        back_up(logbook, backup := tmp_path / "backup")
    assert (audit_logbook(backup).problems, journal_mode(backup)) == ([], "delete")
    Logbook.open(backup, create=True).close()
    assert journal_mode(backup) == "wal"


def test_an_earlier_backup_on_read_only_media_is_read_without_writing(tmp_path, monkeypatch):
    Logbook.open(tmp_path, create=True).close()
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    with Logbook.open(tmp_path) as logbook:
        assert (logbook.head()[0], [path.name for path in tmp_path.iterdir()]) == (1, ["logbook.db"])
    assert audit_logbook(tmp_path).problems == []
