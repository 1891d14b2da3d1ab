"""Files and folders as telephone recorders leave them."""

import json
import shutil

import av
import numpy as np
import pytest

from assistant.desk.audit.playback_track import track_of
from assistant.logbook.queries.call_data_classes import Clip
from assistant.logbook.store import Logbook
from assistant.speech.audio.samples import RATE
from phrasebook.user_input import InputError
from tests.speech.clips import LINE, checker, clip, save, silence, verdicts
from tests.support import inteso

ORDER = "Treno 4410, inserite limitazione di velocità km/h 150 per treno con allarme caldo."
GOOD = f"DCO: {ORDER}\nAdC: {ORDER}\n"
WRONG = f"DCO: {ORDER}\nAdC: {ORDER.replace('150', '250')}\n"


def legs():
    """The dispatcher's leg ends long before the driver's."""
    order = clip("notes/order")
    return order, np.concatenate([silence(len(order) / RATE + 1), clip("notes/wrong-readback")])


def printed(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_each_track_of_a_file_is_a_speaker(tmp_path):
    with av.open(tmp_path / "call.mka", "w") as file:
        streams = [file.add_stream("flac", RATE, layout="mono") for _ in legs()]
        for stream, samples in zip(streams, legs(), strict=True):
            frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
            frame.sample_rate, frame.pts = RATE, 0
            file.mux([*stream.encode(frame), *stream.encode(None)])
    report = checker().check_file(tmp_path / "call.mka")
    assert [(turn.speaker, turn.channel) for turn in report.call.turns] == [("dco", 0), ("driver", 1)]
    assert [exchange.verdict for exchange in report.exchanges] == ["mismatch"]


def test_two_legs_are_checked_logged_and_played_as_one_call(tmp_path):
    (folder := tmp_path / "calls").mkdir()
    names = ["1705-in.alaw", "1705-out.alaw"]
    for name, samples in zip(names, legs(), strict=True):
        save(folder / name, np.concatenate([silence(1), samples]), "pcm_alaw", 8000, "alaw")
    (report,) = printed(inteso("check", folder, "--line", LINE, "--json"))
    assert report["legs"] == [str(folder / name) for name in names]
    assert [exchange["verdict"] for exchange in report["exchanges"]] == ["mismatch"]

    home = tmp_path / "home"
    inteso("record", folder / names[1], "--home", home, "--line", LINE)
    assert "already logged" in inteso("record", folder, "--home", home).stdout
    (logged,) = printed(inteso("log", "--home", home, "--json"))
    assert logged["verdict"] == "mismatch"
    assert inteso("verify", "--home", home).stdout.endswith("Recordings: 2.\n")
    with Logbook.open(home) as logbook:
        track = track_of(logbook, tuple(map(Clip, logged["audio"])))
    assert track.seconds == pytest.approx(report["seconds"], abs=0.01)


def test_bare_samples_at_another_rate_than_assumed_are_refused(tmp_path):
    assert verdicts(save(tmp_path / "a.pcm", clip("notes/order"), "pcm_s16le", 8000, "s16le"))[0][0] == "CTC01"
    with pytest.raises(InputError, match=r"\.sln16"):
        verdicts(save(tmp_path / "b.pcm", clip("notes/order"), "pcm_s16le", 48_000, "s16le"))


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "calls").mkdir()
    (folder / "good.txt").write_text(GOOD)
    return folder


@pytest.mark.parametrize("name", ["call", "call.md", "call.log", "deep/er/call.TXT"])
def test_a_call_is_checked_whatever_its_name(folder, name):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(WRONG)
    assert inteso("check", folder).exit_code == 1


def test_a_linked_folder_is_searched_once(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "elsewhere")
    (folder / "link").symlink_to(tmp_path / "elsewhere")
    (folder / "loop").symlink_to(folder)
    result = inteso("check", folder, "--json")
    assert len(printed(result)) == 2
    assert "loop: skipped" in result.stderr


@pytest.mark.parametrize("name", ["call.g729", "call.xyz", "call.pdf"])
def test_what_may_be_a_call_and_cannot_be_read_is_an_error(folder, name):
    (folder / name).write_bytes(bytes(range(256)) * 9)
    result = inteso("check", folder)
    assert result.exit_code == 2
    assert name in result.stderr


@pytest.mark.parametrize("command", ["check", "transcribe", "record"])
def test_every_other_file_is_named_as_skipped(folder, tmp_path, command):
    others = {"README.md": b"Calls of March.", ".DS_Store": b"\0\0", "photo.jpg": b"\xff\xd8\0"}
    for name, content in others.items():
        (folder / name).write_bytes(content)
    result = inteso(command, folder, env={"INTESO_HOME": str(tmp_path / "home")})
    assert result.exit_code == 0
    assert [name for name in others if f"{name}: skipped" not in result.stderr] == []
