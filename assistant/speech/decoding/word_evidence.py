"""Measures how well each word of a reading, and each gap between words, agrees with the sound."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from assistant.speech.acoustic.ctc_alignment import BLANK, forced_alignment
from assistant.speech.acoustic.emissions import Emissions, phone_columns
from assistant.speech.decoding.hypothesis import TimedTerm, sounds_of


class Misfit(NamedTuple):
    """In nats, by the kind of disagreement."""

    other_sounds: float = 0.0
    """The reading has one phone, and the model heard another."""
    missing_sounds: float = 0.0
    extra_sounds: float = 0.0

    @property
    def total(self) -> float:
        return sum(self)


class Evidence(NamedTuple):
    """All that bears on whether a word is right, or on whether a gap is empty."""

    misfit: Misfit
    nearby_misfit: float
    """Of a word: that of the gaps beside it. Of a gap: that of the words beside it."""
    segment_misfit: float
    """For each phone, on average."""
    margin: float
    """In nats, over the nearest alternative that says something else."""
    text_margin: float
    """The least by which the text model prefers it to an alternative that comes close."""
    text_cost: float
    surprise: float
    phones: int
    """Of a gap: how many the model heard in it."""
    longest_pause: float
    """In seconds."""
    decibels: float
    """How far the segment's speech stands above its noise."""
    cut: float
    covered: float
    """Log-odds, like `cut`."""


class Fit(NamedTuple):
    misfit: Misfit
    heard: int
    """The number of phones that the model heard there."""
    longest_pause: float


def measure_fits(steps: Sequence[TimedTerm], emissions: Emissions) -> list[Fit]:
    """For the gap before the first word, for that word, for the gap after it, and so on."""
    phones = phone_columns(sounds_of(steps))
    cost, states = forced_alignment(emissions.costs, phones)
    if not np.isfinite(cost):
        return [Fit(Misfit(np.inf), 0, 0.0)] * (2 * len(steps) + 1)
    said = np.where(states % 2, np.append(phones, BLANK)[states // 2], BLANK)
    heard, costs = emissions.costs.argmin(axis=1), emissions.costs[np.arange(len(said)), said]
    kinds = np.select([said == BLANK, heard == BLANK], [2, 1], 0)
    ends = np.cumsum([0, *(len(step.term.sounds) for step in steps)])
    borders = np.searchsorted(states, np.column_stack([2 * ends, 2 * ends + 1]).ravel())
    peaks, found = np.bincount(emissions.peaks, minlength=len(said)), []
    for first, last in pairwise(borders):
        misfit = Misfit(*np.bincount(kinds[first:last], costs[first:last], 3).tolist())
        pauses = np.diff(emissions.seconds[first:last][said[first:last] != BLANK])
        found.append(Fit(misfit, int(peaks[first:last].sum()), float(pauses.max(initial=0.0))))
    return found
