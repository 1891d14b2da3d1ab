"""Defines `Emissions`, the table of each phone's cost in each frame, on which the decoder searches."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from assistant.speech.acoustic.ctc_alignment import BLANK, Ints, forced_alignment
from assistant.speech.audio.samples import Floats
from phrasebook.italian.phonetics import PHONES

FRAME_SECONDS = 0.02
ACOUSTIC_SCALE = 0.6
"""The model's log-odds are multiplied by this, because it is overconfident on voices that it has not met. It is the
temperature at which the true text of the calibration speakers is likeliest.
"""
MAX_SEARCH_COST, MAX_FRAME_COST = 5.5, 14.0
"""The most that one frame may cost in a search, which one bad sound must not derail, and the most that it may cost at
all. Only a frame in which the model heard a phone can exceed the first, since the model is just as sure of many false
silences.
"""
UNKNOWN_WORD_PHONE_COST = 2.0
"""The cost of explaining a phone as part of a word that is in no dictionary."""
NAME_PHONE_COST = 0.9
"""The cost of explaining a phone as part of a name, where a formula expects one."""
UNKNOWN_PHONE, NAME_PHONE, HELD_PHONE, PAUSE = "?", "*", "~", "|"
"""Four symbols beside the real phones: any phone of an unknown word, any phone of a name, a blank that is outside a
pause, and a blank that is inside one.
"""
ALPHABET = PHONES + UNKNOWN_PHONE + NAME_PHONE + HELD_PHONE + PAUSE
PAUSE_FRAMES = 14
"""More blank frames than this are a pause. A long vowel followed by a doubled consonant lasts less."""

_CLEAR_SILENCE = 5.5


class Emissions(NamedTuple):
    """`costs[frame, phone]` is how much less likely that phone is than the frame's likeliest, in nats."""

    costs: Floats
    seconds: NDArray[np.float64]

    @classmethod
    def of(cls, scores: Floats, seconds: NDArray[np.float64]) -> Self:
        """Builds the table from log-likelihoods.

        It keeps only every fourth frame of clear silence, to shorten the search.
        """
        costs = ACOUSTIC_SCALE * (scores.max(axis=1, keepdims=True) - scores)
        nearest = costs[:, 1:].min(axis=1)
        silent = nearest > _CLEAR_SILENCE
        kept = ~(silent & np.roll(silent, 1)) | (np.arange(len(costs)) % 4 == 0)
        likeliest = costs.argmin(axis=1)
        goes_on, paused = (likeliest != BLANK) & (likeliest == np.roll(likeliest, 1)), _pauses(likeliest != BLANK)
        silences = (costs[:, BLANK] + MAX_SEARCH_COST * wrong for wrong in (paused, ~paused))
        table = np.column_stack(
            [costs, nearest + UNKNOWN_WORD_PHONE_COST, nearest + NAME_PHONE_COST * ~goes_on, *silences]
        )
        most = np.where(likeliest == BLANK, MAX_SEARCH_COST, MAX_FRAME_COST)[:, None]
        return cls(np.minimum(table, most)[kept].astype(np.float32), seconds[kept])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(np.vstack([part.costs for part in parts]), np.hstack([part.seconds for part in parts]))

    def between(self, start: float, end: float) -> Self:
        first, last = np.searchsorted(self.seconds, [start, end])
        return type(self)(self.costs[first:last], self.seconds[first:last])

    @property
    def peaks(self) -> NDArray[np.intp]:
        """Returns the frames at which a new likeliest phone begins."""
        likeliest = self.costs.argmin(axis=1)
        return np.flatnonzero((likeliest != BLANK) & (np.diff(likeliest, prepend=BLANK) != 0))

    @property
    def distinct_peaks(self) -> NDArray[np.intp]:
        """Returns the `peaks` that do not repeat the one before, since the head may report a long phone twice."""
        peaks = self.peaks
        paused = np.diff(self.seconds[peaks], prepend=-np.inf) > PAUSE_FRAMES * FRAME_SECONDS
        return np.extract(paused | (np.diff(self.costs[peaks].argmin(axis=1), prepend=BLANK) != 0), peaks)

    @property
    def likeliest(self) -> str:
        return "".join(PHONES[phone] for phone in self.costs[self.peaks].argmin(axis=1))

    def cost(self, phones: str) -> float:
        """Returns the cost of aligning these phones with all the frames."""
        return forced_alignment(self.costs, phone_columns(phones))[0]

    def onsets(self, phones: str) -> list[float]:
        """Returns the second at which each of these phones begins, or nothing if there are too few frames for them."""
        cost, states = forced_alignment(self.costs, phone_columns(phones))
        frames = np.searchsorted(states, 2 * np.arange(len(phones)) + 1)
        return self.seconds[frames].tolist() if np.isfinite(cost) else []


def phone_columns(phones: str) -> Ints:
    return np.array([ALPHABET.index(phone) for phone in phones], np.int32)


def _pauses(sounding: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Marks the frames that are in a pause. A segment is taken to begin and end in one."""
    paused = np.zeros(len(sounding), bool)
    for before, after in pairwise([-PAUSE_FRAMES - 1, *np.flatnonzero(sounding), len(sounding) + PAUSE_FRAMES]):
        paused[max(0, before + 1) : after] = after - before > PAUSE_FRAMES
    return paused
