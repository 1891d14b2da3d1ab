import numpy as np
import pytest

from assistant.speech.audio.echoes import has_own_echo, without_echoes
from recordings.channel_effects import with_echo
from tests.speech.clips import clip


@pytest.mark.parametrize("seconds", [0.3, 2.0])
def test_a_channel_that_only_echoes_the_other_is_silenced(seconds):
    order = clip("notes/order")
    near, far = without_echoes(np.array([order, with_echo(order, seconds, 10) - order]))
    assert np.array_equal(near, order)
    assert far.std() < 0.02 * order.std()


def test_a_reply_on_the_echoing_channel_is_kept():
    order, reply = clip("notes/order"), clip("notes/readback")
    both = np.array([np.concatenate([order, 0 * reply]), np.concatenate([with_echo(order, 0.5, 10) - order, reply])])
    assert np.array_equal(without_echoes(both)[1, -len(reply) :], reply)


def test_a_loud_echo_in_one_channel_is_noticed():
    assert [has_own_echo(with_echo(clip("notes/order"), 0.4, decibels)) for decibels in (4, 200)] == [True, False]
