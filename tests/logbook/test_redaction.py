"""Erased is told from tampered, and a sweep leaves nothing behind."""

import json
import random
import sqlite3
from contextlib import closing
from dataclasses import asdict

import pytest

from assistant.logbook.chain.checkpoint import Checkpoint, signing_key
from assistant.logbook.chain.entry import Entry
from assistant.logbook.chain.unerasable_facts import facts_of
from assistant.logbook.errors import DamageError
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep import erased_data_sweep as sweeping
from assistant.logbook.upkeep.erased_data_sweep import note_unswept, sweep
from assistant.logbook.upkeep.proof import prove, proven, with_redactions
from assistant.logbook.upkeep.redaction import Redaction, redact, redaction_of
from assistant.logbook.upkeep.verify import audit_logbook
from benchmarks.erasure import kill_at_random
from tests.desk.privacy.support import found_in
from tests.logbook.samples import log_call, log_events, part_a, transit
from tests.logbook.test_verify import tamper
from tests.support import inteso


@pytest.fixture
def erased(logbook):
    """Two calls as they were logged. The first has since been erased."""
    calls = [logbook.entry(log_call(logbook, part_a(text=text, verdict="mismatch"))) for text in ("ambaradan", "resta")]
    assert inteso("erase", "--home", logbook.home, "--call", calls[0].seq, "--reason", "Prova", "--yes").exit_code == 0
    return calls


def test_an_erasure_changes_no_digest_and_verify_counts_it(logbook, erased, tmp_path):
    left = logbook.entry(erased[0].seq)
    assert (left.digest, left.hash) == (erased[0].digest, erased[0].hash) and "ambaradan" not in left.text
    earlier = Checkpoint.sign(erased[1].seq, erased[1].hash, signing_key(tmp_path / "key"))
    assert audit_logbook(logbook.home, [earlier]).problems == []
    assert "Entries with erased content: 1." in inteso("verify", "--home", logbook.home).stdout


def test_even_the_right_guess_does_not_match_the_digest(logbook, erased):
    left = logbook.entry(erased[0].seq)
    assert not Entry(**asdict(erased[0]) | {"salt": left.salt}).intact


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ("UPDATE entries SET text = replace(text, 'resta', '[…]')", "entry 3 was altered, and table redactions has no"),
        ("UPDATE entries SET text = replace(text, '[…]', 'altro') WHERE seq = 2", "entry 2 was altered: it is not as"),
        ("UPDATE entries SET actor = 5 WHERE seq = 2", "entry 2 was altered: it is not as"),
        ("DELETE FROM redactions", "entry 2 was altered"),
    ],
)
def test_content_that_goes_with_no_erasure_is_tampering(logbook, erased, script, fault):
    tamper(logbook.home, script)
    assert fault in audit_logbook(logbook.home).problems[0]


def test_a_row_in_the_table_is_not_enough_without_its_entry(logbook, erased):
    left, digest, marks = redaction_of(erased[1], 7, None, erased[1].body, ["words"])
    with logbook.transaction():
        logbook.connection.execute("INSERT INTO redactions VALUES (3, 5, ?, ?)", (digest, marks))
        logbook.connection.execute(
            "UPDATE entries SET actor = 7, salt = ?, text = ? WHERE seq = 3", (left.salt, left.text)
        )
    assert audit_logbook(logbook.home).problems == ["table redactions disagrees with the chain at entry 3"]


def test_erased_content_that_is_put_back_is_named(logbook, erased):
    logbook.connection.execute("UPDATE entries SET salt = ?, text = ? WHERE seq = 2", (erased[0].salt, erased[0].text))
    assert "entry 2 was altered" in audit_logbook(logbook.home).problems[0]


@pytest.mark.parametrize(("true", "false"), [('"mismatch"', '"complete"'), ('"14"', '"15"'), ('"8642"', '"8643"')])
def test_a_forged_erasure_cannot_change_a_verdict_or_a_figure(logbook, erased, true, false):
    forged = erased[1].redacted(None, None, erased[1].text.replace(true, false))
    redact(logbook, 4, [Redaction(forged, forged.content_digest, "words")])
    assert "entry 3 was altered" in audit_logbook(logbook.home).problems[0]


def test_a_detectors_event_cannot_be_redacted(logbook):
    ((logged, _),) = log_events(logbook, transit())
    event = logbook.entry(logged.entry)
    with pytest.raises(ValueError, match="would change its facts"):
        redaction_of(event, None, None, event.body, ["words"])


def test_the_digest_is_the_stored_format():
    item = {"sent": "3", "read_back": "tre", "status": "mismatch", "label": "binario"}
    exchange = {
        "procedure": "CTC01",
        "items": {"track": item, "surname": item},
        "findings": [{"rule": "x", "message": "y"}],
    }
    assert facts_of({"train": "1", "driver": 4, "report": {"source": "a", "exchanges": [exchange]}}) == {
        "train": "1",
        "report": {
            "exchanges": [
                {
                    "procedure": "CTC01",
                    "items": {"track": ["mismatch", "3", None], "surname": ["mismatch", None, None]},
                    "findings": [{"rule": "x"}],
                }
            ]
        },
    }


def test_a_proof_of_an_erased_entry_needs_its_redaction(logbook, erased):
    lines = list(prove(logbook, with_redactions(logbook, {2})))
    assert [entry.kind for entry in proven(lines)] == ["call", "redaction"]
    altered = [line.replace(json.dumps("[…]")[1:-1], "altro") for line in lines]
    for broken in (prove(logbook, {2}), altered):
        with pytest.raises(DamageError, match="entry 2 of the proof was altered"):
            proven(broken)


def test_a_reader_puts_the_sweep_off_and_verify_says_so(logbook, monkeypatch):
    call = log_call(logbook, part_a(text="ambaradan"))
    monkeypatch.setattr(sweep, "__defaults__", (0,))
    with Logbook.open(logbook.home) as reader, reader.snapshot():
        reader.head()
        result = inteso("erase", "--home", logbook.home, "--call", call, "--reason", "Prova", "--yes")
    assert result.exit_code == 1 and "--finish" in result.stderr and found_in(logbook.home, "baradan")
    assert "--finish" in inteso("verify", "--home", logbook.home).stdout
    assert inteso("erase", "--home", logbook.home, "--finish").exit_code == 0
    assert found_in(logbook.home, "baradan") == [] and not audit_logbook(logbook.home).unswept


@pytest.mark.slow
@pytest.mark.parametrize("way", ["zeroing", "vacuum", "neither"])
def test_copies_that_sqlite_leaves_as_it_rearranges_pages_are_swept(logbook, monkeypatch, way):
    monkeypatch.setattr(sweeping, "can_be_zeroed", lambda _: way != "vacuum")
    if way == "neither":  # This shows that there is something to sweep.
        monkeypatch.setattr(sweeping, "zero_unused_space", lambda _: None)
    chance = random.Random(1)
    with logbook.transaction():
        words = ("altro ", "ambaradan ") * 2000
        entries = [logbook.append("comment", {"text": word * chance.randint(1, 90)}) for word in words]
        for some in (entries[::2], entries[1::2]):  # Redacting the others moves these, before they go too.
            left = [redaction_of(one, None, None, {"text": "x" * chance.randint(1, 600)}, ["words"]) for one in some]
            redact(logbook, 1, left)
        note_unswept(logbook, ())
    assert sweep(logbook) and audit_logbook(logbook.home).problems == []
    assert bool(found_in(logbook.home, "ambaradan")) == (way == "neither")


def test_the_trigger_still_refuses_any_other_change(logbook, erased):
    with closing(sqlite3.connect(logbook.path)) as db:
        for change in ("text = '{}' WHERE seq = 3", "kind = 'comment' WHERE seq = 2"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                db.execute(f"UPDATE entries SET {change}")


@pytest.mark.slow
def test_kills_during_migration_and_erasure_lose_nothing_else(tmp_path):
    counts = kill_at_random(tmp_path, 6)
    assert (counts["unclean"], counts["lost"], counts["name_left"]) == (0, 0, 0)
