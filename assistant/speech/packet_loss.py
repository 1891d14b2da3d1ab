"""Lowers the confidence of words whose sound was partly lost on the network, and finds losses that may hide a word."""

from collections.abc import Sequence

from assistant.speech.audio.samples import Run

CAUSE = "lost"
LONG_GAP = 0.075
"""About one phone, in seconds. A word that lost this much is never sure, and such a gap may have held a short word."""
DOUBLING_SECONDS = 0.02
"""Each loss of so many seconds doubles the chance that the word is wrong."""

_REACH = 0.03
"""A word's sound begins before its first phone's peak, and runs on past its last."""


def seconds_lost(start: float, end: float, lost: Sequence[Run]) -> float:
    return sum(max(0.0, min(end + _REACH, last) - max(start - _REACH, first)) for first, last in lost)


def lowered(confidence: float, seconds: float) -> float:
    return max(0.0, 1 - (1 - confidence) * 2 ** min(seconds / DOUBLING_SECONDS, 50)) if seconds else confidence


def long_gaps(lost: Sequence[Run]) -> list[Run]:
    return [(first, last) for first, last in lost if last - first >= LONG_GAP]


def within(lost: Sequence[Run], start: float, end: float) -> list[Run]:
    """Returns the losses that fall in a section, timed from its start."""
    return [(max(first, start) - start, min(last, end) - start) for first, last in lost if first < end and last > start]
