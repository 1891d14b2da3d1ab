"""Speech as a table of what each phone costs in each frame."""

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
"""A model is surer than it should be of a voice that it has not met, so its odds count for this share.

It is the temperature at which the true text of the calibration speakers is likeliest.
"""
MAX_SEARCH_COST, MAX_FRAME_COST = 5.5, 14.0
"""The most that one frame may count for in a search, which must not lose its way at one bad sound; and at all.

Only a sound that the model heard can count for more than the first. It is as sure of many a silence that is none.
"""
UNKNOWN_WORD_PHONE_COST = 2.0
"""What it costs to explain a sound as part of a word that is in no dictionary."""
NAME_PHONE_COST = 0.9
"""The same, where a formula expects a name."""
UNKNOWN_PHONE, NAME_PHONE, HELD_PHONE, PAUSE = "?", "*", "~", "|"
"""Beside the phones: any sound, twice over; silence, but only out of a pause; and silence, but only in one."""
ALPHABET = PHONES + UNKNOWN_PHONE + NAME_PHONE + HELD_PHONE + PAUSE
PAUSE_FRAMES = 14
"""A long vowel and a doubled consonant, with no new sound between them, last less than this."""

_CLEAR_SILENCE = 5.5


class Emissions(NamedTuple):
    """`costs[frame, phone]` is how much less likely that phone is than the frame's likeliest, in nats."""

    costs: Floats
    seconds: NDArray[np.float64]

    @classmethod
    def of(cls, scores: Floats, seconds: NDArray[np.float64]) -> Self:
        """From log-likelihoods. Of a run of plain silence every fourth frame is kept, to shorten the search."""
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
        """The frames at which the likeliest phone begins."""
        likeliest = self.costs.argmin(axis=1)
        return np.flatnonzero((likeliest != BLANK) & (np.diff(likeliest, prepend=BLANK) != 0))

    @property
    def likeliest(self) -> str:
        return "".join(PHONES[phone] for phone in self.costs[self.peaks].argmin(axis=1))

    def cost(self, phones: str) -> float:
        """What it costs for these phones to account for all of these frames."""
        return forced_alignment(self.costs, phone_columns(phones))[0]

    def onsets(self, phones: str) -> list[float]:
        """The second at which each of these phones begins. Empty if there are too few frames for them."""
        cost, states = forced_alignment(self.costs, phone_columns(phones))
        frames = np.searchsorted(states, 2 * np.arange(len(phones)) + 1)
        return self.seconds[frames].tolist() if np.isfinite(cost) else []


def phone_columns(phones: str) -> Ints:
    return np.array([ALPHABET.index(phone) for phone in phones], np.int32)


def _pauses(sounding: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A segment begins and ends in one."""
    paused = np.zeros(len(sounding), bool)
    for before, after in pairwise([-PAUSE_FRAMES - 1, *np.flatnonzero(sounding), len(sounding) + PAUSE_FRAMES]):
        paused[max(0, before + 1) : after] = after - before > PAUSE_FRAMES
    return paused
