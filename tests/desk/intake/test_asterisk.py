"""What Asterisk leaves in a folder: interleaved stereo, legs beside their mix, and `Master.csv`."""

import json

import numpy as np
import pytest

from assistant.desk.checking import Checker
from assistant.desk.intake.call_file_discovery import find_files
from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.metadata_parsing import Listing
from assistant.readback.call import Call, Turn
from assistant.speech.audio.container_damage_checks import SNIFFED_BYTES
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE
from phrasebook.user_input import InputError
from tests.desk.intake.asterisk_samples import CALL_ID, master_row
from tests.logbook.samples import at
from tests.review.samples import ctc01
from tests.speech.clips import checker, clip, save, silence
from tests.support import inteso

ROW = Listing(at("10:32"), "5318")
CUSTOM = (
    '"Eva","20531801","4410","gsmr","PJSIP/a","PJSIP/b","Dial","PJSIP/4410","2026-03-02 10:32:00","",'
    f'"2026-03-02 10:33:00","41","38","ANSWERED","DOCUMENTATION","","{CALL_ID}","","7"\n'
)


def two_sides():
    order, readback = clip("notes/order"), clip("notes/wrong-readback")
    gap = silence(1)
    return np.stack([np.concatenate([order, gap, 0 * readback]), np.concatenate([0 * order, gap, readback])])


def test_a_stereo_raw_has_a_speaker_on_each_channel(tmp_path):
    path = save(tmp_path / "call.raw", two_sides(), "pcm_s16le", 8000, "s16le")
    report = checker().check_file(path)
    assert [(turn.speaker, turn.channel) for turn in report.call.turns] == [("dco", 0), ("driver", 1)]
    assert [exchange.verdict for exchange in report.exchanges] == ["mismatch"]


@pytest.mark.parametrize(("gain", "echo", "lead"), [(1, 0.2, 0), (0, 0, 0), (1, 0, SNIFFED_BYTES + 4)])
def test_stereo_is_seen_despite_an_echo_a_dead_side_or_a_long_silence(tmp_path, gain, echo, lead):
    sides = np.array([[1, echo], [echo, gain]]) @ two_sides()
    path = save(tmp_path / "call.raw", sides, "pcm_s16le", 8000, "s16le")
    path.write_bytes(bytes(lead) + path.read_bytes())
    heard = np.concatenate(list(Recording(path).blocks()), axis=1)
    assert heard.shape == (2, pytest.approx(sides.shape[1] + lead / 4 / 8000 * RATE, abs=100))


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """Two legs and their mix. Any recording is heard as one call, so that only the files are on trial."""
    turns = tuple(Turn.typed(*turn) for turn in ctc01())
    monkeypatch.setattr(Checker, "hear", lambda _, path: Call(str(path), turns, 1.0))
    (folder := tmp_path / "calls").mkdir()
    for part in ("", "_in", "_out"):
        (folder / f"{CALL_ID}{part}.alaw").write_text(f"sound{part}" * 40)
    return folder


def test_check_judges_the_legs_and_names_the_mix_and_the_list(calls):
    (calls / "Master.csv").write_text(master_row())
    for paths in ([calls], sorted(calls.glob("*.alaw"))):
        result = inteso("check", *paths, "--json", "--jobs", 1)
        assert [len(json.loads(line)["legs"]) for line in result.stdout.splitlines()] == [2]
        assert f"{CALL_ID}.alaw: skipped, the mix of the two legs" in result.stderr
        assert ("Master.csv: skipped, Asterisk's list of calls" in result.stderr) == (paths == [calls])


@pytest.mark.parametrize("first", ["", f"{CALL_ID}.alaw", f"{CALL_ID}_out.alaw"])
def test_record_logs_one_call_whichever_form_comes_first(calls, home, first):
    (calls / "Master.csv").write_text(master_row(caller="20583601"))
    assert "logged as" in inteso("record", calls / first, calls / "Master.csv", "--home", home, "--jobs", 1).stdout
    for again in (calls, calls / f"{CALL_ID}.alaw"):
        assert "already logged" in inteso("record", again, "--home", home, "--jobs", 1).stdout
    (logged,) = map(json.loads, inteso("log", "--home", home, "--json").stdout.splitlines())
    assert (logged["train"], logged["time_from"]) == ("5836", "given")
    assert inteso("verify", "--home", home).exit_code == 0


def test_an_empty_or_lone_leg_does_not_stand_for_the_mix(calls):
    mix, leg = calls / f"{CALL_ID}.alaw", calls / f"{CALL_ID}_in.alaw"
    leg.write_bytes(b"")
    assert mix in find_files([calls], pytest.fail)
    leg.unlink()
    assert mix in find_files([calls], pytest.fail)


def master(folder, text):
    (folder / "Master.csv").write_text(text)
    catalogue = MetadataLookup()
    assert catalogue.add_list(folder / "Master.csv")
    return catalogue


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (master_row(), f"{CALL_ID}-in.wav"),
        (master_row(), f"2026/03/02/in-4410-0974-20260302-103200-{CALL_ID}.WAV"),
        (master_row(start="2026-03-02 09:32:00"), f"{CALL_ID}.raw"),
        (master_row(optional=f',"pbx-{CALL_ID}","","","pbx-1772443900.3",9'), f"pbx-{CALL_ID}.wav"),
        (master_row(optional=',"audio:a-mixed.wav"'), "a-out.wav"),
        (master_row(optional="").replace('"Dial","PJSIP/4410', '"MixMonitor","/var/spool/a.wav'), "a.wav"),
        (master_row("4", outcome="BUSY") + master_row() + master_row("5") + master_row()[:70], f"{CALL_ID}.wav"),
        (CUSTOM, f"{CALL_ID}.wav"),
    ],
)
def test_master_csv_gives_a_recording_its_time_and_train(tmp_path, text, name):
    catalogue = master(tmp_path, text)
    assert catalogue.listing(tmp_path / name) == ROW
    assert catalogue.row(tmp_path / f"{CALL_ID}1.wav") is None


def test_what_master_csv_lacks_is_named(tmp_path):
    with pytest.raises(InputError, match="set loguniqueid=yes"):
        master(tmp_path, master_row(optional=""))
    with pytest.raises(InputError, match="row 1: the date or time 'ieri'"):
        master(tmp_path, master_row(start="ieri")).listing(tmp_path / f"{CALL_ID}.wav")
