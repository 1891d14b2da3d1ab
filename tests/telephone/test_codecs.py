import numpy as np
import pytest

from assistant.telephone.codecs import resampled


def tone(hertz, rate):
    return (10_000 * np.sin(2 * np.pi * hertz * np.arange(rate // 10) / rate)).astype(np.int16)


@pytest.mark.parametrize(("rate", "to"), [(8000, 16_000), (16_000, 8000)])
@pytest.mark.parametrize("hertz", [300, 3200])
def test_a_tone_keeps_its_level_and_its_time_at_the_other_rate(hertz, rate, to):
    assert np.abs(resampled(tone(hertz, rate), rate, to) - tone(hertz, to))[64:-64].max() < 20


def test_a_tone_above_the_telephone_band_does_not_fold_into_it():
    assert np.abs(resampled(tone(5000, 16_000), 16_000, 8000))[64:-64].max() < 20


@pytest.mark.parametrize("length", [0, 1, 3])
def test_a_very_short_sound_keeps_its_length(length):
    assert len(resampled(np.ones(length, np.int16), 8000, 16_000)) == 2 * length
