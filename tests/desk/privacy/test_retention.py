"""Retention periods, and the legal holds that stop them and erasure."""

import json
import subprocess
import time

import pytest

from assistant.desk.privacy.expiry import expire
from assistant.desk.privacy.policy import Policy, policy_of, set_policy
from assistant.logbook import clock
from assistant.logbook.audio import is_kept
from assistant.logbook.chain.entry import ANONYMOUS
from assistant.logbook.queries.people import any_person
from assistant.logbook.upkeep.erased_data_sweep import is_unswept, sweep
from assistant.logbook.upkeep.verify import audit_logbook
from tests.conversation.support import ORDER, READBACK, Room
from tests.desk.privacy.support import HIS, NAME, all_found_in, anonymous_counts, erase, found_in, words_of
from tests.logbook.samples import at, only
from tests.review.samples import ctc01, log
from tests.support import COMMAND, inteso


@pytest.fixture(autouse=True)
def _a_month_later(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at("12:00", "2026-04-01"))


def apply(logbook, **periods):
    set_policy(logbook, Policy(**periods))
    counts = expire(logbook)
    assert sweep(logbook) and audit_logbook(logbook.home).problems == []
    return counts


def kept(logbook, call):
    """Its audio, its words, and its link to the driver."""
    logged = only(logbook, call)
    audio = is_kept(logbook, logged.circumstances.audio[0].name)
    return audio, "treno" in words_of(logbook, call), logged.counts_for[1] != ANONYMOUS


def hold(home, *options):
    result = inteso("hold", "--home", home, *options, "--reason", "Inchiesta 7", "--by", "Ada Neri", "--json")
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize(
    ("period", "left"),
    [
        ("audio_days", (False, True, True)),
        ("transcript_days", (True, False, True)),
        ("identity_days", (True, True, False)),
    ],
)
def test_each_period_ends_its_own_data_and_leaves_the_counts(logbook, railway, period, left):
    recent = log(logbook, ctc01(), at("00:00", "2026-03-03"), driver=railway.driver.id, audio=True)
    counts = anonymous_counts(logbook)
    assert not apply(logbook, **{period: 30})
    assert apply(logbook, **{period: 29})
    assert (kept(logbook, railway.calls.wrong), kept(logbook, recent)) == (left, (True, True, True))
    assert anonymous_counts(logbook) == counts
    head = logbook.head()
    assert (expire(logbook), logbook.head(), is_unswept(logbook)) == ({}, head, False)


def test_expired_words_are_in_no_file(logbook, railway):
    apply(logbook, transcript_days=7)
    assert found_in(logbook.home, "baradan", "zoviglia", "raonda", "lantuomo", "orsetto") == []


def test_an_expired_link_takes_the_names_out_of_the_words_and_leaves_the_records(logbook, railway):
    apply(logbook, identity_days=7)
    of_calls = [logbook.entry(call) for call in vars(railway.calls).values()]
    texts = " ".join(
        one.text for call in of_calls for one in (call, *logbook.about(call.seq)) if one.kind != "listening"
    )
    assert not [name for name in ("zorzet", "sorsetto", "marino", "bianchi") if name in texts.lower()]
    assert "ambaradan" in texts and any_person(logbook, railway.him.id).name == NAME
    assert [one.actor for one in logbook.of_kind("listening")] == [railway.trainer.id]  # It is of today.
    apply(logbook, identity_days=7, transcript_days=7)
    erase(logbook.home, "--person", NAME)
    assert found_in(logbook.home, *HIS, "baradan") == []


@pytest.mark.parametrize(
    "scope",
    [
        ["--call", "{notice}"],
        ["--train", "3712"],
        ["--train", "3712", "--date", "2026-03-02"],
        ["--alarm", "{event}"],
    ],
)
def test_a_hold_stops_expiry_retain_and_erasure_until_it_is_released(logbook, railway, scope):
    calls, event = railway.calls, logbook.entry(railway.alarm).body["event"]["id"]
    (placed,) = hold(logbook.home, *(part.format(notice=calls.notice, event=event) for part in scope))
    assert (placed["reason"], placed["by"]) == ("Inchiesta 7", "Ada Neri")
    assert "Ada Neri: Inchiesta 7" in inteso("hold", "--home", logbook.home).stdout
    before = logbook.entry(calls.notice)
    done = erase(logbook.home, "--person", NAME, status=1)
    assert ([one["hold"] for one in done["holds"]], done["keeps_record"]) == ([placed["hold"]], True)
    assert any_person(logbook, railway.him.id).revoked and found_in(logbook.home, "baradan") == []
    inteso("retain", "--home", logbook.home, "--days", 0)
    apply(logbook, audio_days=1, transcript_days=1, identity_days=1)
    assert (logbook.entry(calls.notice), kept(logbook, calls.notice)) == (before, (True, True, True))
    assert kept(logbook, calls.other) == (False, False, False)
    assert erase(logbook.home, "--call", calls.notice, status=1)["erasure"] is None
    assert hold(logbook.home, "--release", placed["hold"]) == []
    erase(logbook.home, "--person", NAME)
    assert found_in(logbook.home, *HIS) == []


@pytest.mark.parametrize("scope", [["--call", "{call}"], ["--train", "8642"], ["--from", "2026-04-01"]])
def test_a_hold_keeps_the_messages_and_voice_notes_of_its_calls(logbook, monkeypatch, scope):
    room = Room(logbook, monkeypatch)
    dco, driver = room.join("Rita Marino", "dco"), room.join("Ivo Bianchi", "driver")
    driver.say("/treno 8642")
    dco.say("/chiama 8642")
    dco.speak(ORDER)
    driver.say(READBACK)
    before, call = [room.entries(kind) for kind in ("message", "recording", "call")], room.logged()[0].call
    (placed,) = hold(logbook.home, *(part.format(call=call) for part in scope))
    room.stop_for(days=9)
    apply(logbook, audio_days=1, transcript_days=1, identity_days=1)
    assert [room.entries(kind) for kind in ("message", "recording", "call")] == before
    assert kept(logbook, call) == (True, True, True)
    hold(logbook.home, "--release", placed["hold"])
    (logbook.home / "note.ogg").unlink()
    apply(logbook, audio_days=1, transcript_days=1)
    assert found_in(logbook.home, "istradamento") == []


@pytest.mark.parametrize(
    "options",
    [["--call", "1", "--reason", "x"], ["--train", "5"], ["--reason", "x"], ["--release", "1", "--reason", "x"]],
)
def test_a_hold_needs_a_reason_and_something_to_hold(logbook, options):
    assert (inteso("hold", "--home", logbook.home, *options).exit_code, logbook.head()[0]) == (2, 1)


def test_the_running_service_applies_the_config(logbook, railway, tmp_path):
    (tmp_path / "notice.txt").write_text("Titolare: la ferrovia.\r\nDiritti: …\r\n", encoding="utf-8-sig")
    (config := tmp_path / "inteso.toml").write_text(
        'home = "home"\n[pages]\nport = 0\n[retention]\ntranscript_days = 1\n[privacy]\nnotice = "notice.txt"\n'
    )
    assert all_found_in(logbook.home, "baradan")
    with subprocess.Popen([*COMMAND, "run", config], stdout=subprocess.DEVNULL) as service:
        deadline = time.monotonic() + 120
        while found_in(logbook.home, "baradan") and time.monotonic() < deadline and service.poll() is None:
            time.sleep(0.2)
        left = found_in(logbook.home, "baradan")
        service.terminate()
    assert (left, service.returncode) == ([], 0)
    assert policy_of(logbook) == Policy(transcript_days=1, notice="Titolare: la ferrovia.\nDiritti: …")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("[retention]\naudio_days = 0", "retention.audio_days"),
        ("[retention]\naudio_days = true", "retention.audio_days"),
        ("[retention]\naudio = 30", "retention.audio"),
        ('[privacy]\nnotice = "absent.txt"', "privacy.notice"),
        ("", "has no [retention] or [privacy] table"),
    ],
)
def test_a_mistaken_policy_is_named_and_changes_nothing(logbook, tmp_path, table, cause):
    (config := tmp_path / "inteso.toml").write_text(table)
    result = inteso("privacy", "--home", logbook.home, "--set", config)
    assert (result.exit_code, policy_of(logbook)) == (2, Policy()) and cause in result.stderr


def test_the_policy_can_be_set_for_a_service_with_no_config(logbook, tmp_path):
    (config := tmp_path / "inteso.toml").write_text("[retention]\naudio_days = '30'\n[privacy]\nrankings = false")
    inteso("privacy", "--home", logbook.home, "--set", config)
    shown = inteso("privacy", "--home", logbook.home).stdout
    assert "Audio: kept for 30 days." in shown and "Rankings: off." in shown
