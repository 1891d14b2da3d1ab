import subprocess

import numpy as np
import pytest

from assistant.speech import audio
from assistant.speech.audio import RATE, Recording, read_samples
from phrasebook.errors import InputError
from tests.speech.clips import RECORDINGS, clip, save
from tests.support import need

FORMATS = [
    ("a.ogg", "libopus", 48_000),
    ("a.wav", "pcm_s16le", 8_000),
    ("a.wav", "pcm_alaw", 8_000),
    ("a.wav", "pcm_mulaw", 8_000),
    ("a.wav", "pcm_s24le", 37_800),
    ("a.mp3", "libmp3lame", 44_100),
    ("a.m4a", "aac", 44_100),
    ("a.flac", "flac", 22_050),
]


def speech():
    return clip("notes/order")[: 8 * RATE]


def loudness(samples):
    return samples[: 7 * RATE].reshape(70, -1).std(axis=1)


def damage(path):
    recording = Recording(path)
    list(recording.blocks())
    return recording.damage


@pytest.mark.parametrize(("name", "codec", "rate"), FORMATS)
def test_each_format_gives_the_same_sound_whatever_its_extension(tmp_path, name, codec, rate):
    path = save(tmp_path / name, speech(), codec, rate).rename(tmp_path / "call.txt")
    assert np.corrcoef(loudness(read_samples(path)), loudness(speech()))[0, 1] > 0.9
    assert damage(path) is None


@pytest.mark.parametrize("blocks", [100, 101])
def test_gsm_is_whole_whether_or_not_its_length_is_padded(tmp_path, blocks):
    source = save(tmp_path / "source.wav", speech()[: blocks * 640])
    subprocess.run([need("sox"), source, "-r", "8000", "-e", "gsm-full-rate", tmp_path / "gsm.wav"], check=True)
    assert damage(tmp_path / "gsm.wav") is None
    assert len(read_samples(tmp_path / "gsm.wav")) == pytest.approx(blocks * 640, abs=700)


@pytest.mark.parametrize(("name", "codec", "rate"), FORMATS)
def test_a_truncated_file_says_so(tmp_path, name, codec, rate):
    path = save(tmp_path / name, speech(), codec, rate)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
    if codec == "aac":  # Its index is at the end.
        with pytest.raises(InputError, match="decoded"):
            damage(path)
    else:
        assert damage(path)


@pytest.mark.parametrize(("name", "codec"), [("a.ogg", "libopus"), ("a.flac", "flac"), ("a.mp3", "libmp3lame")])
def test_a_hole_in_the_middle_says_so(tmp_path, name, codec):
    data = bytearray(save(tmp_path / name, speech(), codec).read_bytes())
    data[len(data) // 2 : len(data) // 2 + 600] = bytes(600)
    (tmp_path / name).write_bytes(data)
    assert damage(tmp_path / name)


def test_what_is_not_audio_is_named(tmp_path):
    (tmp_path / "junk.ogg").write_bytes(bytes(range(256)) * 20)
    with pytest.raises(InputError, match=r"junk\.ogg: not a transcript, nor audio"):
        read_samples(tmp_path / "junk.ogg")


def test_a_playlist_cannot_make_it_read_another_file(tmp_path):
    (tmp_path / "other.ogg").write_bytes((RECORDINGS / "notes" / "order.ogg").read_bytes())
    (tmp_path / "list.ogg").write_text("ffconcat version 1.0\nfile other.ogg\n")
    with pytest.raises(InputError, match="nor audio"):
        read_samples(tmp_path / "list.ogg")


def test_a_recording_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(audio, "MAX_HOURS", 0.001)
    with pytest.raises(InputError, match="longer than the limit"):
        read_samples(save(tmp_path / "long.wav", speech()))
