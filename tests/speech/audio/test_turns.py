import numpy as np
import pytest

from assistant.speech.audio.samples import RATE, levelled
from assistant.speech.audio.turns import find_stretches
from assistant.speech.engines.whisper.encoder import cuts
from tests.speech.clips import clip, silence


def trimmed(name):
    return clip(name)[int(0.4 * RATE) : -int(0.8 * RATE)]


@pytest.mark.parametrize("gap", [0.15, 1.0])
def test_two_voices_are_parted_however_short_the_gap(gap):
    order, reply = trimmed("notes/order"), trimmed("notes/readback")
    first, second = find_stretches(levelled(np.concatenate([order, silence(gap), reply])))
    assert (first.voice, second.voice) == (0, 1)
    assert first.end == pytest.approx(len(order) / RATE, abs=0.4)
    assert second.start == pytest.approx(len(order) / RATE + gap, abs=0.4)


def test_a_long_pause_inside_a_turn_does_not_end_it():
    order = trimmed("notes/order")
    (stretch,) = find_stretches(levelled(np.concatenate([order[: 8 * RATE], silence(2), order[8 * RATE :]])))
    assert stretch.voice is None


def test_a_long_turn_is_cut_in_its_longest_pause_and_not_between_digits():
    sentence, digits, rest = [(0, 19.0)], [(19.6 + n, 20.4 + n) for n in range(12)], [(32.0, 45.0)]
    assert cuts(sentence + digits + rest, 0, 45) == pytest.approx([0, 19.3, 45])
