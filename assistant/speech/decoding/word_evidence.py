"""Measures how well each word of a reading, and each gap between words, agrees with the sound."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from assistant.speech.acoustic.ctc_alignment import BLANK, forced_alignment
from assistant.speech.acoustic.emissions import Emissions, phone_columns
from assistant.speech.decoding.hypothesis import TimedTerm, sounds_of


class Misfit(NamedTuple):
    """How badly some phones fit the audio, in nats, by the kind of disagreement."""

    other_sounds: float = 0.0
    """The cost of the frames in which the reading has one phone and the model heard another."""
    missing_sounds: float = 0.0
    extra_sounds: float = 0.0

    @property
    def total(self) -> float:
        return sum(self)


class Evidence(NamedTuple):
    """The features from which the confidence is computed that a word is right, or that a gap is empty."""

    misfit: Misfit
    nearby_misfit: float
    """The misfit of the gaps beside a word, or of the words beside a gap."""
    segment_misfit: float
    """The whole segment's mean misfit for each phone."""
    margin: float
    """By how many nats it beats the nearest alternative that means something else."""
    text_margin: float
    """The smallest margin by which the text model prefers it to a close alternative."""
    text_cost: float
    surprise: float
    phones: int
    """The number of phones in a word, or of those that the model heard in a gap."""
    longest_pause: float
    """The longest pause inside it, in seconds."""
    decibels: float
    """The segment's signal-to-noise ratio."""
    cut: float
    covered: float
    """The log-odds that another voice overlaps it. `cut` has the log-odds that it is cut short."""


class Fit(NamedTuple):
    misfit: Misfit
    heard: int
    """The number of phones that the model heard there."""
    longest_pause: float


def measure_fits(steps: Sequence[TimedTerm], emissions: Emissions) -> list[Fit]:
    """Measures the fit of the gap before the first word, then of that word, then of the gap after it, and so on."""
    phones = phone_columns(sounds_of(steps))
    cost, states = forced_alignment(emissions.costs, phones)
    if not np.isfinite(cost):
        return [Fit(Misfit(np.inf), 0, 0.0)] * (2 * len(steps) + 1)
    said = np.where(states % 2, np.append(phones, BLANK)[states // 2], BLANK)
    heard, costs = emissions.costs.argmin(axis=1), emissions.costs[np.arange(len(said)), said]
    kinds = np.select([said == BLANK, heard == BLANK], [2, 1], 0)
    ends = np.cumsum([0, *(len(step.term.sounds) for step in steps)])
    borders = np.searchsorted(states, np.column_stack([2 * ends, 2 * ends + 1]).ravel())
    peaks, found = np.bincount(emissions.distinct_peaks, minlength=len(said)), []
    for first, last in pairwise(borders):
        misfit = Misfit(*np.bincount(kinds[first:last], costs[first:last], 3).tolist())
        pauses = np.diff(emissions.seconds[first:last][said[first:last] != BLANK])
        found.append(Fit(misfit, int(peaks[first:last].sum()), float(pauses.max(initial=0.0))))
    return found
