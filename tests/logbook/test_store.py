import sqlite3
import subprocess
import sys

import pytest

from assistant.logbook.chain.entry import digest_of, hash_of
from assistant.logbook.errors import LogbookError
from assistant.logbook.store import Logbook
from assistant.logbook.tables import schema
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.logbook.working_state import State
from benchmarks.logbook import kill_at_random


def test_the_hashes_are_those_that_the_manual_describes():
    digest = digest_of("2026-03-02T09:32:00.000Z", "comment", 2, None, "00ff", '{"text":"è"}')
    assert digest == "202bcfb3c05466f124c3db684ab37f2a94086237c7cbae8c47a27bfb7a3a8edd"
    assert hash_of("0" * 64, 1, digest) == "65b49c9b5b31aa517afaf63b8c3386f9767823e889a503b28bbddb9faa56fc6c"


def test_a_key_logs_once(logbook):
    first = logbook.append("comment", {"text": "one"}, key="k")
    assert logbook.append("comment", {"text": "two"}, key="k") == first
    assert logbook.head() == (first.seq, first.hash)


def test_entries_and_state_commit_or_fail_together(logbook):
    outbox = State(logbook, "outbox")
    with logbook.transaction():
        logbook.append("comment", {}, key="kept")
        outbox.put("b", [1])
        outbox.put("a", [2])
        outbox.put("b", [3])
        with pytest.raises(KeyError), logbook.transaction():
            logbook.append("comment", {}, key="lost")
            outbox.delete("a")
            raise KeyError
    assert outbox.items() == [("b", [3]), ("a", [2])]
    assert logbook.find("kept") and not logbook.find("lost")
    assert not audit_logbook(logbook.home).problems


@pytest.mark.parametrize("sql", ["UPDATE entries SET kind = 'x'", "DELETE FROM entries"])
def test_entries_cannot_be_changed(logbook, sql):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        logbook.connection.execute(sql)


def test_a_file_name_that_is_not_text_is_logged(logbook):
    assert logbook.append("comment", {"source": "citt\udce0.txt"}).body == {"source": "citt?.txt"}


def test_a_later_release_migrates_and_this_one_then_refuses(logbook, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(schema.migrations, "_migrations", list(schema.migrations._migrations))
        schema.migrations(name="version_99")(lambda db: db.execute("CREATE INDEX by_verdict ON exchanges (verdict)"))
        later.setattr(schema, "VERSIONS", {*schema.VERSIONS, "version_99"})
        audit = audit_logbook(logbook.home)
    assert (audit.entries, audit.problems) == (2, [])
    with pytest.raises(LogbookError, match="later release"):
        Logbook.open(logbook.home)


def test_two_processes_create_and_write_at_once(home):
    script = """if True:
        import sys, pathlib
        from assistant.logbook.store import Logbook
        print(flush=True), sys.stdin.readline()
        with Logbook.open(pathlib.Path(sys.argv[1]), create=True) as logbook:
            for number in range(100):
                logbook.append("comment", {}, key=f"{sys.argv[2]}{number}")
                logbook.append("comment", {}, key=f"shared{number}")"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", script, home, "a"], **pipes) as one,
        subprocess.Popen([sys.executable, "-c", script, home, "b"], **pipes) as other,
    ):
        one.stdout.readline(), other.stdout.readline()
        one.stdin.close(), other.stdin.close()
    audit = audit_logbook(home)
    assert (one.returncode, other.returncode, audit.entries, audit.problems) == (0, 0, 301, [])


@pytest.mark.slow
def test_killing_writers_loses_nothing_acknowledged(home):
    figures = kill_at_random(home, 5)
    assert figures["acknowledged"] >= 5
    assert (figures["lost"], figures["unclean"]) == (0, 0)


def test_a_full_database_says_so_and_recovers(logbook):
    logbook.connection.execute("PRAGMA max_page_count = 1")
    with pytest.raises(LogbookError, match="the disk is full; what was already logged is intact"):
        logbook.append("comment", {"text": "x" * 100_000})
    logbook.connection.execute("PRAGMA max_page_count = 100000")
    assert logbook.append("comment", {}).seq == 2
    assert not audit_logbook(logbook.home).problems


def test_a_disk_that_refuses_a_write_leaves_the_log_intact(logbook):
    script = """if True:
        import pathlib, resource, sys
        from assistant.logbook.errors import LogbookError
        from assistant.logbook.store import Logbook
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
        with Logbook.open(pathlib.Path(sys.argv[1])) as logbook:
            try:
                for _ in range(1000):
                    print(logbook.append("comment", {"text": "x" * 5000}).seq)
            except LogbookError as error:
                print(error)"""
    done = subprocess.run([sys.executable, "-c", script, logbook.home], capture_output=True, text=True, check=True)
    *_, acknowledged, message = done.stdout.splitlines()
    audit = audit_logbook(logbook.home)
    assert "the disk is full" in message
    assert (audit.entries, audit.problems) == (int(acknowledged), [])


def test_text_with_half_a_surrogate_pair_is_stored(logbook):
    state = State(logbook, "outbox")
    state.put("a", {"text": "è \ud83d"})
    assert state.get("a") == {"text": "è \ud83d"}
    assert logbook.append("comment", {"text": "è \ud83d"}).text == '{"text":"è ?"}'
