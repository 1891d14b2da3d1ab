"""Logbooks that earlier releases wrote. They are never rewritten: a new release adds a folder of its own."""

import errno
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from assistant.desk.privacy.expiry import expire
from assistant.desk.privacy.policy import Policy, set_policy
from assistant.logbook import clock
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.store import Logbook
from assistant.logbook.tables import schema
from assistant.logbook.upkeep.erased_data_sweep import sweep
from tests.desk.privacy.support import all_found_in, anonymous_counts, erase, found_in
from tests.logbook.samples import RELEASES
from tests.logbook.test_verify import tamper
from tests.support import inteso


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def home(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "home")


def verifies(home):
    return inteso("verify", "--home", home, "--checkpoint", home / "checkpoint.json").exit_code == 0


def holds(now, then):
    """A later release may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_it_verifies_and_lists_what_it_did(home):
    assert verifies(home)
    now, then = inteso("log", "--home", home, "--json").stdout, (home / "log.jsonl").read_text("utf-8")
    assert then and holds(*([json.loads(line) for line in lines.splitlines()] for lines in (now, then)))


def test_it_can_be_traced_exported_and_written_to(home, tmp_path):
    assert "part A" in inteso("trace", "3712", "--home", home).stdout
    assert inteso("export", "--home", home, "--from", "2026-01-01", "-o", tmp_path / "all.zip").exit_code == 0
    assert inteso("verify", tmp_path / "all.zip").exit_code == 0
    assert inteso("invite", "--home", home, "--role", "auditor", "--name", "Prova").exit_code == 0
    assert verifies(home)


def test_its_own_export_still_verifies(home):
    assert inteso("verify", home / "export.zip", "--checkpoint", home / "checkpoint.json").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"), [("Paolo Marino", ["marino", "paolo"]), ("De Luca Anna", ["de luca", "anna"])]
)
def test_a_person_in_it_is_erased_from_every_byte(home, tmp_path, name, words):
    for beside in ("log.jsonl", "export.zip"):
        (home / beside).unlink()
    with closing(sqlite3.connect(home / "logbook.db")) as db:  # As a build of SQLite that keeps deleted text leaves it.
        db.execute("PRAGMA secure_delete = OFF")
        db.executescript(f"CREATE TABLE gone AS SELECT printf('%.*c', 9000, ' ') || '{name}'; DROP TABLE gone")
    assert all_found_in(home, *words)
    with Logbook.open(home) as logbook:
        counts = anonymous_counts(logbook)
        assert erase(home, "--person", name)["calls"]
        assert found_in(home, *words) == [] and anonymous_counts(logbook) == counts
    assert verifies(home)
    assert inteso("export", "--home", home, "--from", "2026-01-01", "-o", tmp_path / "all.zip").exit_code == 0
    assert inteso("verify", tmp_path / "all.zip").exit_code == 0


def test_all_of_it_can_expire(home, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: datetime(2040, 1, 1, tzinfo=UTC))
    (home / "log.jsonl").unlink()
    with Logbook.open(home) as logbook:
        counts = anonymous_counts(logbook)
        set_policy(logbook, Policy(1, 1, 1))
        assert expire(logbook) and sweep(logbook) and anonymous_counts(logbook) == counts
    assert found_in(home, "prescrive", "agente di condotta inteso") == [] and verifies(home)


def test_its_calls_are_found_by_train_and_code_however_they_were_said(home):
    def listed(*options):
        return [json.loads(line) for line in inteso("log", "--home", home, "--json", *options).stdout.splitlines()]

    for logged in listed():
        for words in (logged["train"], logged["procedure"]):
            assert logged in listed("--search", words)


def test_migrating_appends_one_entry_and_changes_none(home):
    def entries():
        with closing(sqlite3.connect(home / "logbook.db")) as db:
            return db.execute("SELECT * FROM entries ORDER BY seq").fetchall()

    before = entries()
    assert verifies(home) and verifies(home)
    assert (entries()[:-1], entries()[-1][2]) == (before, "schema")


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ("UPDATE entries SET text = '{' WHERE kind = 'call'", "was altered"),
        ("UPDATE people SET role = 'auditor'", "table people disagrees"),
    ],
)
def test_migrating_hides_no_damage(home, script, fault):
    tamper(home, script)
    assert fault in inteso("verify", "--home", home).stdout


def test_a_migration_that_fails_leaves_the_logbook_as_it_was(home, monkeypatch):
    def exchanges():
        with closing(sqlite3.connect(home / "logbook.db")) as db:
            return db.execute("SELECT * FROM exchanges").fetchall()

    def disk_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = exchanges()
    with monkeypatch.context() as failing:
        failing.setattr(schema, "derive_again", disk_full)
        assert "disk is full" in inteso("log", "--home", home).stderr
    assert exchanges() == before != []
    assert verifies(home)


@pytest.mark.parametrize("home", [RELEASES / "version_2"], indirect=True)
def test_its_blind_doubt_returns_to_the_queue_and_its_call_with_no_procedure_gains_a_train(home):
    with Logbook.open(home) as logbook:
        assert [one.pending for one in find_exchanges(logbook, Filter(reviewed=True, train="77"))] == [True]
    assert "no procedure" in inteso("log", "--home", home, "--train", "4410").stdout
