import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

from assistant.desk.audit.pending_reviews_and_alarms import note_alarm
from assistant.desk.audit.sampling import decide_blind, draw
from assistant.desk.intake.call_logging import CallRecorder, decide, file_key
from assistant.desk.staff import enrolment
from assistant.desk.staff.call_participants import Party, assign
from assistant.logbook import clock
from assistant.logbook.audio import audio_path, remove_audio
from assistant.logbook.chain.checkpoint import Checkpoint, signing_key
from assistant.logbook.errors import DamageError
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.people import Role
from assistant.logbook.store import Logbook
from assistant.logbook.tables import schema
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.logbook.upkeep.proof import prove, proven
from assistant.logbook.upkeep.redaction import redact, redaction_of
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.report import Verdict
from tests.logbook.samples import TAGS, at, log_call, log_events, only, part_a, transit
from tests.support import inteso


def log_audio(logbook, content, when):
    path = logbook.home.parent / "call.ogg"
    path.write_bytes(content)
    call = CallRecorder(logbook, TAGS).record_file(path, file_key(path), part_a(seconds=1.0), Circumstances(when))
    return call, audio_path(logbook.home, only(logbook, call).circumstances.audio[0].name)


@pytest.fixture
def full(home):
    """A closed logbook with a row in every table but `state`."""
    with Logbook.open(home, create=True) as logbook:
        trainer = enrolment.invite(logbook, "Bruno", Role.TRAINER).person.id
        log_events(logbook, transit())
        call, _ = log_audio(logbook, b"sound", at("10:32"))
        CallRecorder(logbook, TAGS).correct(call, part_a(text="parole corrette", seconds=1.0), trainer)
        decide(logbook, "review", only(logbook, call), Verdict.MISMATCH, trainer)
        logbook.append("comment", {"call": call, "text": "Da rivedere"}, actor=trainer)
        assign(logbook, call, {post: Party(None, "Gallo") for post in CallSide}, trainer)
        day = only(logbook, call).link.day
        draw(logbook, day, day, None, 1, "seme", trainer)
        decide_blind(logbook, [only(logbook, call)], {1: Verdict.MISMATCH}, trainer)
        note_alarm(logbook, only(logbook, call).link.alarm, "Visto", trainer)
        logbook.append("withdrawal", {"call": call, "position": 1})
        logbook.append("interruption", {"call": call})
        log_call(logbook, replace(part_a(), exchanges=()))
        comment = next(logbook.of_kind("comment"))
        redact(logbook, comment.seq, [redaction_of(comment, trainer, None, comment.body | {"text": "…"}, ["words"])])
    return home


def tamper(home, script):
    with closing(sqlite3.connect(home / "logbook.db")) as db:
        db.executescript(f"DROP TRIGGER entries_never_change; DROP TRIGGER entries_never_go; {script}")


def verdict(home, *options):
    result = inteso("verify", "--home", home, *options)
    return result.exit_code, result.output


def test_an_untouched_logbook_is_intact(full):
    assert verdict(full) == (0, "Intact. Entries: 19. Recordings: 1. Entries with erased content: 1.\n")


@pytest.mark.slow
def test_a_change_to_any_column_of_any_table_is_named(full, tmp_path):
    with closing(sqlite3.connect(full / "logbook.db")) as db:
        columns = db.execute(
            "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c"
            " WHERE t.type = 'table' AND t.name NOT IN ('state', 'search')"
        ).fetchall()
    assert {table for table, _ in columns} > {*schema.DERIVED, "entries", "head", "search_data"}
    for table, column in columns:
        copy = shutil.copytree(full, tmp_path / f"{table}-{column}")
        changed = f"iif(typeof({column}) = 'integer', {column} + 999, coalesce({column}, '') || 'x')"
        tamper(copy, f"UPDATE OR IGNORE {table} SET {column} = {changed}")
        status, output = verdict(copy)
        assert status == 1 and ("entry 1 " if table == "entries" else table) in output, (table, column, output)


@pytest.mark.slow
@pytest.mark.parametrize("action", ["DELETE FROM", "DROP TABLE"])
@pytest.mark.parametrize("table", [*schema.DERIVED, "head", "entries", "search_data", "_sqlite_migrations"])
def test_an_emptied_or_dropped_table_is_named(full, action, table):
    tamper(full, f"{action} {table}")
    status, output = verdict(full)
    assert status == 1
    assert table in output or "entry 1 is missing" in output


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("UPDATE entries SET text = replace(text, 'destra', 'sinistra')", "entry 4 was altered"),
        ("UPDATE entries SET text = CAST(x'ff' AS TEXT) WHERE seq = 5", "entry 5 was altered"),
        ("UPDATE entries SET text = CAST(text AS BLOB) WHERE seq = 5", "entry 5 was altered"),
        ("DELETE FROM entries WHERE seq = 5", "entry 5 is missing"),
        ("DELETE FROM entries WHERE seq > 10; DELETE FROM notes WHERE entry > 10", "entry 11 is missing"),
        (
            "UPDATE entries SET seq = -seq WHERE seq IN (4, 5); UPDATE entries SET seq = 9 + seq WHERE seq < 0",
            "entry 4 is out of order",
        ),
        (
            "INSERT INTO people VALUES (77, 'Nessuno', 'auditor', 5, NULL, NULL)",
            "table people disagrees with the chain at id 77",
        ),
        ("INSERT INTO search (rowid, transcript) VALUES (6, 'aggiunta')", "table search"),
    ],
)
def test_the_first_fault_is_named(full, script, message):
    tamper(full, script)
    status, output = verdict(full)
    assert status == 1
    assert message in output.splitlines()[0]


@pytest.mark.parametrize("keep", [0, 50, 20_000])
def test_a_cut_file_is_not_intact(full, keep):
    (full / "logbook.db").write_bytes((full / "logbook.db").read_bytes()[:keep])
    assert verdict(full)[0] == 1


def test_no_logbook_is_not_an_intact_one(home):
    assert verdict(home)[0] == 2
    assert not home.exists()


def test_changed_and_missing_audio_are_named(logbook):
    call, path = log_audio(logbook, b"sound", at("10:32"))
    path.write_bytes(b"other")
    assert audit_logbook(logbook.home).problems == [f"the audio of entry {call} was changed: {path}"]
    path.unlink()
    assert audit_logbook(logbook.home).problems == [f"the audio of entry {call} is missing: {path}"]


def test_only_a_checkpoint_shows_a_chain_rolled_back_or_rewritten(full, tmp_path):
    older, kept = shutil.copytree(full, tmp_path / "older"), tmp_path / "checkpoint.json"
    inteso("invite", "--home", full, "--role", "dco", "--name", "Gallo")
    inteso("checkpoint", "--home", full, "-o", kept)
    inteso("invite", "--home", full, "--role", "dco", "--name", "Greco")
    assert verdict(full, "--checkpoint", kept, "--signer", json.loads(kept.read_text())["signer"])[0] == 0
    assert "another key" in verdict(full, "--checkpoint", kept, "--signer", "00")[1]
    assert verdict(older)[0] == 0
    assert "entry 20 is missing" in verdict(older, "--checkpoint", kept)[1]
    inteso("invite", "--home", older, "--role", "dco", "--name", "Gallo")
    assert "rewritten" in verdict(older, "--checkpoint", kept)[1]
    kept.write_text(kept.read_text().replace('"entry":21', '"entry":1'))
    assert "does not match its signature" in verdict(full, "--checkpoint", kept)[1]


def test_a_damaged_logbook_is_not_signed(full):
    tamper(full, "DELETE FROM people")
    result = inteso("checkpoint", "--home", full)
    assert (result.exit_code, result.stdout) == (1, "")


def test_retention_removes_old_audio_and_says_so_in_the_chain(logbook):
    call, old = log_audio(logbook, b"old", clock.now() - timedelta(days=40))
    _, new = log_audio(logbook, b"new", clock.now())
    inteso("retain", "--home", logbook.home, "--days", 30, "--dry-run")
    assert old.exists()
    inteso("retain", "--home", logbook.home, "--days", 30)
    CallRecorder(logbook, TAGS).correct(call, part_a(seconds=1.0), 1)
    assert (old.exists(), new.exists()) == (False, True)
    assert [entry.body["removed"] for entry in logbook.of_kind("retention")] == [[old.name]]
    assert not audit_logbook(logbook.home).problems
    old.write_bytes(b"old")  # as a crash between logging and deleting leaves it
    assert (remove_audio(logbook, clock.now() - timedelta(days=30)), old.exists()) == (0, False)


def test_a_backup_taken_during_a_write_holds_what_was_acknowledged(logbook, tmp_path):
    log_audio(logbook, b"sound", at("10:32"))
    with logbook.transaction():
        logbook.append("comment", {})
        result = inteso("backup", tmp_path / "copy", "--home", logbook.home)
    assert "Entries: 2. Recordings: 1." in result.output
    assert inteso("backup", tmp_path / "copy", "--home", logbook.home).exit_code == 2


def test_a_proof_shows_some_entries_and_nothing_of_the_rest(logbook, tmp_path):
    calls = [log_call(logbook, part_a(text=word)) for word in ("prima", "seconda", "riservata", "quarta")]
    checkpoint = Checkpoint.sign(*logbook.head(), signing_key(tmp_path / "key"))
    lines = list(prove(logbook, {calls[1], calls[3]}))
    assert "riservata" not in "".join(lines)
    assert proven(lines, [checkpoint]) == [logbook.entry(calls[1]), logbook.entry(calls[3])]
    altered = [line.replace("seconda", "altra") for line in lines]
    for broken in (altered, lines[:-1], lines[:2] + lines[3:], [], ["[]"], [lines[0], "{}"]):
        with pytest.raises(DamageError):
            proven(broken)
    with pytest.raises(DamageError, match="does not pass through"):
        proven(lines, [Checkpoint.sign(calls[3], "0" * 64, signing_key(tmp_path / "key"))])
