import numpy as np
import pytest

from assistant.telephone.concealment import conceal

RATE = 8000


def vowel(pitch):
    phases = 2 * np.pi * pitch * np.arange(RATE // 2) / RATE
    return (4000 * sum(np.sin(harmonic * phases) / harmonic for harmonic in (1, 2, 3))).astype(np.int16)


@pytest.mark.parametrize("pitch", [85, 130, 220])
def test_a_packet_lost_from_a_vowel_is_restored_in_phase(pitch):
    whole, damaged = vowel(pitch), vowel(pitch)
    damaged[1000:1160] = 0
    conceal(damaged, 1000, 1160, RATE)
    assert np.std((damaged - whole)[1000:1160]) < 0.2 * whole.std()


def test_the_middle_of_a_long_loss_stays_silent():
    sound = vowel(130)
    conceal(sound, 1000, 3000, RATE)
    assert not sound[1500:2500].any() and sound[1000:1100].any() and sound[2900:3000].any()


def test_a_loss_with_no_sound_around_it_stays_silent():
    sound = np.ones(170, np.int16)
    conceal(sound, 5, 165, RATE)
    assert not sound[5:165].any()
