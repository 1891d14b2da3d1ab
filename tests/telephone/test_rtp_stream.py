from random import Random

import numpy as np
import pytest
from aiortp import RtpPacket
from hypothesis import given
from hypothesis import strategies as st

from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE
from assistant.telephone.call_from_journal import ReceivedCall
from assistant.telephone.codecs import CODECS
from assistant.telephone.journal import Began, Ended, JournalReader, JournalWriter, Offered, Packet, Record
from assistant.telephone.rtp_stream import Stream
from assistant.telephone.siprec_client import DialOptions, packets_of

OFFER = {"8": "PCMA", "0": "PCMU", "9": "G722", "13": "CN", "101": "TELEPHONE-EVENT"}
LOUD = b"\xaa\x2a" * 40 + b"\xaa" * 80


def packet(sequence, tick, ssrc=1, kind=8, marker=0, payload=LOUD):
    return RtpPacket(kind, marker, sequence % 2**16, tick % 2**32, ssrc, payload).serialize()


def stream_of(*timed):
    stream = Stream()
    stream.offer(OFFER)
    for arrival, data in timed:
        stream.take(data, arrival)
    return stream


def speech(count, at=0.0, sequence=0, tick=0, **more):
    return [(at + n * 0.02, packet(sequence + n, tick + n * 160, **more)) for n in range(count)]


def sounding(stream):
    """The spans that are not silent, to the nearest 20 ms."""
    frames = stream.samples(0, round(stream.seconds * 50) * 160).reshape(-1, 320).std(axis=1) > 0.2
    return (np.flatnonzero(np.diff([0, *frames, 0])).reshape(-1, 2) / 50).round(2).tolist()


def sweep(seconds=2):
    time = np.arange(seconds * RATE) / RATE
    return (0.3 * np.sin(2 * np.pi * (300 + 400 * time) * time)).astype(np.float32)


@pytest.mark.parametrize("codec", CODECS)
def test_each_codec_gives_back_the_sound_at_its_own_pace(codec):
    stream = stream_of(*((one.second, one.data) for one in packets_of(sweep()[None], DialOptions(codec, seed=1))))
    heard = stream.samples(0, 16_000)
    assert (stream.seconds, stream.lost()) == (2.0, [])
    assert max(np.corrcoef(sweep()[:-40], heard[lag : lag - 40])[0, 1] for lag in range(30)) > 0.99


@given(st.integers(0, 2**16), st.integers(0, 2**32), st.integers())
def test_order_repeats_and_wrapping_numbers_change_nothing_and_each_loss_is_found(sequence, tick, seed):
    rng = Random(seed)
    sent = speech(100, sequence=65_500 + sequence % 50, tick=2**32 - tick % 16_000)
    dropped = set(rng.sample(range(1, 99), 5))
    kept = [one for number, one in enumerate(sent) if number not in dropped]
    shuffled = sorted((at + rng.uniform(0.001, 0.5), data) for at, data in [*kept[1:], *rng.sample(kept, 20)])
    tidy, messy = stream_of(*kept), stream_of(kept[0], *shuffled)
    assert np.array_equal(tidy.samples(0, 16_000), messy.samples(0, 16_000))
    assert {n for first, last in messy.lost() for n in range(round(first * 50), round(last * 50))} == dropped


@given(st.lists(st.tuples(st.integers(0, 70_000), st.integers(0, 2**32), st.integers(1, 3), st.sampled_from([8, 9]))))
def test_packets_with_any_numbers_make_no_error(numbers):
    stream = stream_of(*((at / 50, packet(*one)) for at, one in enumerate(numbers)))
    assert len(stream.samples(0, 8000)) == RATE and all(first < last for first, last in stream.lost())


@given(st.lists(st.binary(max_size=60)))
def test_any_bytes_between_packets_make_no_error(junk):
    stream = stream_of(*speech(5), *((0.1, b"\x90\x08" + one) for one in junk), *speech(5, 0.1, 5, 800))
    assert stream.packets >= 10 and len(stream.samples(0, 8000)) == RATE


@pytest.mark.parametrize(
    "resumed",
    [
        pytest.param(speech(50, 4.0, 50, 32_000), id="silence suppression"),
        pytest.param(speech(50, 4.0, 50, 8000), id="a clock that stopped on hold"),
        pytest.param(speech(50, 4.0, 50, 2**31 - 5), id="a timestamp that jumps"),
        pytest.param(speech(50, 4.0, 7000, 999, ssrc=2), id="a new source"),
        pytest.param(speech(50, 4.0, 50_000, 999), id="new numbers from the same source"),
        pytest.param([(2.0, packet(50, 16_000, kind=13, payload=b"@")), *speech(50, 4.0, 51, 32_000)], id="noise"),
    ],
)
def test_speech_after_a_pause_keeps_its_time_and_nothing_counts_as_lost(resumed):
    stream = stream_of(*speech(50), *resumed)
    assert (sounding(stream), stream.lost()) == ([[0, 1], [4, 5]], [])


def test_a_network_that_stalls_and_catches_up_leaves_no_hole():
    stream = stream_of(*speech(50), *((2.0, data) for _, data in speech(50, 0, 50, 8000)))
    assert sounding(stream) == [[0, 2]]


def test_a_packet_that_comes_seconds_late_goes_to_its_own_place():
    first, late, *rest = speech(300)
    stream = stream_of(first, *rest, (6.0, late[1]))
    assert (stream.seconds, stream.lost()) == (6.0, [])


def test_packets_lost_beside_a_silence_may_have_been_on_either_side():
    assert stream_of(*speech(50), *speech(50, 4.0, 55, 32_000)).lost() == [(1.0, 1.1), (3.9, 4.0)]


def test_a_key_press_is_no_audio_and_counts_as_lost_speech():
    press = [(1 + n * 0.02, packet(50 + n, 8000, kind=101, payload=b"\x05\x0a\x00\xa0")) for n in range(10)]
    stream = stream_of(*speech(50), *press, *speech(50, 1.2, 60, 9600))
    assert (stream.packets, stream.lost()) == (100, [(1.0, 1.2)])


def test_a_short_break_between_two_sources_is_lost_sound():
    assert stream_of(*speech(50), *speech(50, 1.5, 9, 9, ssrc=2)).lost() == [(1.0, 1.5)]
    assert stream_of(*speech(50), *speech(50, 1.04, 9, 9, ssrc=2)).lost() == []


def test_the_recording_has_a_channel_for_each_stream_side_by_side(tmp_path):
    heard = [(0, speech(50)), (1, speech(50, 2.0, 400, 77_777, ssrc=5))]
    records = [Record(at, Packet(stream, data)) for stream, timed in heard for at, data in timed]
    ReceivedCall([Record(0, Offered([OFFER, OFFER])), *records]).write_flac(tmp_path / "call.flac")
    sound = np.concatenate(list(Recording(tmp_path / "call.flac").blocks()), axis=1)
    assert (sound.reshape(2, 3, RATE).std(axis=2) > 0.2).tolist() == [[True, False, False], [False, False, True]]


@given(st.integers(0, 600), st.sampled_from([b"", b"\0" * 200]))
def test_a_journal_cut_anywhere_gives_its_whole_records(tmp_path_factory, length, tail):
    path = tmp_path_factory.mktemp("journal") / "a.call"
    records = [Record(0.0, Began(1.0, "Nord", False)), Record(0.5, Packet(1, LOUD)), Record(1.0, Ended("hung-up"))]
    writer, ends = JournalWriter(path), []
    for record in records:
        writer.add(*record)
        ends.append(writer.size)
    writer.close()
    path.write_bytes(path.read_bytes()[:length] + tail)
    whole = sum(end <= length for end in ends)
    assert list(JournalReader(path).new_records())[:whole] == records[:whole]
