import numpy as np
import pytest

from assistant.speech.audio.samples import RATE, normalise_loudness
from assistant.speech.segmentation.speech_segments import find_segments, split_points
from assistant.speech.segmentation.voice_prints import VoicePrints
from tests.speech.clips import clip, silence


def trimmed(name):
    return clip(name)[int(0.4 * RATE) : -int(0.8 * RATE)]


@pytest.mark.parametrize("gap", [0.2, 1.0])
def test_two_voices_are_parted_after_a_short_gap_or_a_long_one(gap):
    order, reply = trimmed("notes/order")[-8 * RATE :], trimmed("notes/readback")[: 4 * RATE]
    both = normalise_loudness(np.concatenate([order, silence(gap), reply]))
    first, second = find_segments(both, VoicePrints(both))
    assert first.end == pytest.approx(len(order) / RATE, abs=0.6)
    assert second.start == pytest.approx(len(order) / RATE + gap, abs=0.6)


def test_a_long_pause_inside_a_turn_does_not_end_it():
    order = trimmed("notes/order")
    halting = normalise_loudness(np.concatenate([order[: 5 * RATE], silence(1.5), order[-5 * RATE :]]))
    assert len(find_segments(halting, VoicePrints(halting))) == 1


def test_a_long_turn_is_cut_in_its_longest_pause_and_not_between_digits():
    sentence, digits, rest = [(0, 9.0)], [(9.6 + n, 10.4 + n) for n in range(6)], [(15.6, 20.0)]
    assert split_points(sentence + digits + rest, 0, 20) == pytest.approx([0, 9.3, 20])


def test_a_faint_phrase_gets_its_own_segment_even_if_the_one_before_fades_out():
    order = trimmed("notes/order")
    loud, fading, faint = order[: 3 * RATE], 0.12 * order[3 * RATE : 4 * RATE], 0.03 * order[-3 * RATE :]
    first, second = find_segments(
        normalise_loudness(np.concatenate([loud, silence(0.15), fading, silence(0.5), faint]))
    )
    assert 4 < first.end == second.start < 5
