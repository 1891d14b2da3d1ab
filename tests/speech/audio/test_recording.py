import subprocess
import wave

import av
import numpy as np
import pytest

from assistant.speech.audio import recording as audio
from assistant.speech.audio.recording import Recording, read_samples
from assistant.speech.audio.samples import RATE
from phrasebook.user_input import InputError
from tests.speech.clips import RECORDINGS, clip, save, silence
from tests.speech.voice_notes import android_note, android_pages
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


@pytest.mark.parametrize("empty_last_packet", [False, True])
@pytest.mark.parametrize("seconds", [0.6, 8])
def test_a_phones_voice_note_is_whole(tmp_path, empty_last_packet, seconds):
    (path := tmp_path / "a.ogg").write_bytes(
        android_note(speech()[: int(seconds * RATE)], empty_last_packet=empty_last_packet)
    )
    assert damage(path) is None
    assert len(read_samples(path)) / RATE == pytest.approx(seconds, abs=0.07)


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda pages: [*pages[:-1], pages[-1][:-5]], "middle of a page"),
        (lambda pages: [*pages[:-1], pages[-1][:9]], "middle of a page"),
        (lambda pages: [*pages[:40], *pages[41:]], "missing"),
        (lambda pages: [*pages[:-1], pages[-1][:-3] + b"???"], "corrupt"),
        (lambda pages: [*pages, bytes(4000)], "corrupt"),
    ],
)
def test_a_torn_or_lost_page_of_a_voice_note_is_damage(tmp_path, spoil, named):
    (tmp_path / "a.ogg").write_bytes(b"".join(spoil(android_pages(speech()))))
    assert named in damage(tmp_path / "a.ogg")


def test_two_oggs_joined_end_to_end_are_both_heard(tmp_path):
    parts = [save(tmp_path / f"{n}.ogg", speech(), "libopus", 48_000).read_bytes() for n in (1, 2)]
    (tmp_path / "joined.ogg").write_bytes(b"".join(parts))
    assert len(read_samples(tmp_path / "joined.ogg")) / RATE == pytest.approx(16, abs=0.1)


def test_amr_silence_frames_are_whole_and_keep_their_time(tmp_path):
    source = save(tmp_path / "source.wav", np.concatenate([speech(), silence(3), speech()]), rate=8000)
    subprocess.run([need("sox"), "-D", source, "-t", "amr-nb", "-C", "7", tmp_path / "a.amr"], check=True)
    assert (tmp_path / "a.amr").stat().st_size < 18 * 50 * 32, "the encoder wrote no silence frames"
    assert damage(tmp_path / "a.amr") is None
    assert np.corrcoef(loudness(read_samples(tmp_path / "a.amr")[11 * RATE :]), loudness(speech()))[0, 1] > 0.9


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("codec", ["pcm_s16le", "pcm_alaw"])
def test_sound_after_a_stale_wav_length_is_heard(tmp_path, codec, share):
    data = bytearray(save(tmp_path / "a.wav", speech(), codec, 8000).read_bytes())
    at = data.index(b"data") + 4
    data[at : at + 4] = int(share * int.from_bytes(data[at : at + 4], "little")).to_bytes(4, "little")
    (tmp_path / "a.wav").write_bytes(data)
    assert damage(tmp_path / "a.wav") is None
    assert len(read_samples(tmp_path / "a.wav")) == len(speech())


def test_a_tag_in_a_windows_encoding_does_not_keep_a_file_from_opening(tmp_path):
    data = save(tmp_path / "a.wav", speech()).read_bytes()
    assert b"Lavf" in data
    (tmp_path / "a.wav").write_bytes(data.replace(b"Lavf", "Andò".encode("cp1252")))
    assert len(read_samples(tmp_path / "a.wav")) == len(speech())


def test_a_tag_after_a_wavs_sound_is_not_sound(tmp_path):
    path = save(tmp_path / "a.wav", speech())
    path.write_bytes(path.read_bytes() + b"LIST" + (4000).to_bytes(4, "little") + b"x" * 4000)
    assert len(read_samples(path)) == len(speech())


@pytest.mark.parametrize(
    ("suffixes", "codec", "rate", "container"),
    [
        (".alaw .AL .pcm .raw", "pcm_alaw", 8000, "alaw"),
        (".ulaw .mu .pcm .g711", "pcm_mulaw", 8000, "mulaw"),
        (".sln .pcm .raw", "pcm_s16le", 8000, "s16le"),
        (".sln16 .slin16", "pcm_s16le", 16_000, "s16le"),
        (".g722", "g722", 16_000, "g722"),
        (".alaw .sln", "pcm_mulaw", 8000, "wav"),
    ],
)
def test_headerless_sound_is_known_by_its_extension(tmp_path, suffixes, codec, rate, container):
    for suffix in suffixes.split():
        path = save(tmp_path / f"a{suffix}", speech(), codec, rate, container)
        assert np.corrcoef(loudness(read_samples(path)), loudness(speech()))[0, 1] > 0.99, suffix
        assert damage(path) is None


def test_a_law_under_another_name_is_not_taken_for_gsm(tmp_path):
    with pytest.raises(InputError, match="convert it to WAV"):
        read_samples(save(tmp_path / "a.dat", speech() / 50, "pcm_alaw", 8000, "alaw"))


def test_a_format_that_cannot_be_read_is_named(tmp_path):
    (tmp_path / "a.g729").write_bytes(bytes(range(256)) * 20)
    with pytest.raises(InputError, match=r"headerless G\.729, which cannot be read; convert it to WAV"):
        read_samples(tmp_path / "a.g729")


@pytest.mark.parametrize("channels", ["stereo", "5.1", "7.1"])
def test_no_channel_is_lost_in_the_mix(tmp_path, channels):
    count = len(av.AudioLayout(channels).channels)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((count, 2, RATE, 0, "NONE", ""))
        file.writeframes(np.outer(speech() * 20_000, np.arange(count) == min(3, count - 1)).astype("<i2").tobytes())
    assert np.corrcoef(loudness(read_samples(tmp_path / "a.wav")), loudness(speech()))[0, 1] > 0.99
