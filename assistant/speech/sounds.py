"""A turn as a table of what each phone costs in each frame, and the sums that fit words to it."""

import os
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from assistant.speech.phones import PHONES
def E(n,d): return float(os.environ.get(n,d))

MOST_COST = E("EMC",7.0)
"""No one frame may count for more than this, however sure the model is."""
UNKNOWN_SOUND = E("KAPPA",2.0)
"""What it costs to explain a sound as part of some word outside the grammar."""
MISSPELT_SOUND = 3.5

BLANK, ANY_PHONE, ANYTHING = 0, len(PHONES), len(PHONES) + 1

Floats = NDArray[np.float32]


class Sounds(NamedTuple):
    """`costs[phone, frame]` is how much less likely that phone is than the frame's likeliest, in nats."""

    costs: Floats
    seconds: NDArray[np.float64]

    @classmethod
    def of(cls, costs: Floats, seconds: NDArray[np.float64]) -> Self:
        """Adds the two rows that stand for words outside the grammar."""
        wild = [costs[1:].min(axis=0) + UNKNOWN_SOUND, np.minimum(costs[BLANK], UNKNOWN_SOUND)]
        return cls(np.minimum(np.vstack([costs, *wild]), MOST_COST).astype(np.float32), seconds)

    @classmethod
    def spelt(cls, words: Sequence[tuple[str, float, float]]) -> Self:
        """From a draft: the phones of each word, with its start and end. A blank frame follows each phone."""
        frames = [PHONES.index(frame) for phones, _, _ in words for phone in phones for frame in (phone, PHONES[BLANK])]
        seconds = [np.linspace(start, end, 2 * len(phones), endpoint=False) for phones, start, end in words]
        costs = np.full((len(PHONES), len(frames)), MISSPELT_SOUND, np.float32)
        costs[frames, np.arange(len(frames))] = 0.0
        return cls.of(costs, np.concatenate([np.zeros(0), *seconds]))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(np.hstack([part.costs for part in parts]), np.hstack([part.seconds for part in parts]))


class Band:
    """A few seconds of sounds. A trace holds, for each count of frames, the least cost of the words so far."""

    def __init__(self, costs: Floats) -> None:
        self._sums = np.pad(np.cumsum(costs, axis=1), ((0, 0), (1, 0)))
        self.nothing: Floats = self._sums[BLANK]
        """The trace before any word."""

    def then(self, traces: Floats, phones: int | NDArray[np.intp]) -> Floats:
        """The traces after one more phone each, held for a frame or more, and any silence after it."""
        sums = self._sums[phones]
        held = np.full_like(traces, np.inf)
        held[..., 1:] = np.minimum.accumulate(traces - sums, axis=-1)[..., :-1] + sums[..., 1:]
        after: Floats = np.minimum.accumulate(held - self.nothing, axis=-1) + self.nothing
        return after

    def through(self, trace: Floats, phones: tuple[int, ...]) -> Floats:
        for phone in phones:
            trace = self.then(trace, phone)
        return trace
