"""Lowers the confidence of words whose sound was partly lost on the network, and finds losses that may hide a word."""

import math
from collections.abc import Sequence

from assistant.speech.audio.samples import Run

CAUSE = "lost"
LONG_GAP = 0.075
"""About one phone, in seconds. A word that lost this much is never sure, and such a gap may have held a short word."""
DOUBLING_SECONDS = 0.04
"""For each so many seconds of a word's longest loss, the chance that the word is wrong doubles."""

_REACH = 0.03
"""A word's sound begins before its first phone's peak, and runs on past its last."""


def longest_loss(start: float, end: float, lost: Sequence[Run]) -> float:
    """Losses that are close together count as one, since they may fall in one phone. Others are concealed apart."""
    inside = sorted(within(lost, start - _REACH, end + _REACH))
    longest = total = 0.0
    previous_end = -math.inf
    for first, last in inside:
        total = last - first + (total if first - previous_end < LONG_GAP else 0.0)
        longest, previous_end = max(longest, total), last
    return longest


def lowered(confidence: float, seconds: float) -> float:
    return max(0.0, 1 - (1 - confidence) * 2 ** min(seconds / DOUBLING_SECONDS, 50)) if seconds else confidence


def long_gaps(lost: Sequence[Run]) -> list[Run]:
    return [(first, last) for first, last in lost if last - first >= LONG_GAP]


def within(lost: Sequence[Run], start: float, end: float) -> list[Run]:
    """Returns the losses that fall between two times, timed from the first."""
    return [(max(first, start) - start, min(last, end) - start) for first, last in lost if first < end and last > start]
