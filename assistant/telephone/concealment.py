"""Fills the place of lost packets, so that the hole does not sound like a click or a consonant.

A telephone can only continue the sound before a loss. A recorder also has the sound after it, so this continues the
pitch from both sides and fades from one to the other.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from assistant.telephone.codecs import Pcm

SHORTEST_PERIOD, LONGEST_PERIOD = 0.0025, 0.015
"""In seconds. Voices have a pitch between 66 and 400 Hz."""
COMPARED = 0.01
"""The seconds next to the hole that a period is sought for."""
LONGEST_FILL = 0.06
"""In seconds. Each side fades out over this time, so the middle of a long loss is silent."""


def conceal(sound: Pcm, start: int, end: int, rate: int) -> None:
    """Fills `sound[start:end]` in place."""
    context, length = round((LONGEST_PERIOD + COMPARED) * rate), end - start
    forward = _continued(sound[max(0, start - context) : start], length, rate)
    backward = _continued(sound[end : end + context][::-1], length, rate)[::-1]
    fade = np.maximum(0, 1 - (np.arange(length) + 0.5) / min(length, LONGEST_FILL * rate))
    sound[start:end] = forward * fade + backward * fade[::-1]


def _continued(pcm: Pcm, length: int, rate: int) -> NDArray[np.float64]:
    """Repeats the last pitch period, which is found by autocorrelation."""
    history, size, shortest = pcm.astype(np.float64), round(COMPARED * rate), round(SHORTEST_PERIOD * rate)
    if len(history) < size + shortest:
        return np.zeros(length)
    earlier = sliding_window_view(history[:-shortest], size)[::-1]
    likeness = earlier @ history[-size:] / np.sqrt((earlier**2).sum(axis=1) + 1)
    return np.resize(history[-(shortest + int(likeness.argmax())) :], length)
