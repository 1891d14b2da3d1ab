"""A turn as a table of what each phone costs in each frame, and the sums that fit words to it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from phrasebook.italian.sounds import PHONES

MOST_COST = 5.5
"""No one frame may count for more than this, however sure the model is."""
UNKNOWN_SOUND = 2.2
"""What it costs to explain a sound as part of some word outside the grammar."""
NAME_SOUND = 0.8
"""The same, where the grammar expects a name."""
MISSPELT_SOUND = 3.5

BLANK = 0
ANY_PHONE, ANYTHING, NAME_PHONE = range(len(PHONES), len(PHONES) + 3)

Floats = NDArray[np.float32]


class Sounds(NamedTuple):
    """`costs[phone, frame]` is how much less likely that phone is than the frame's likeliest, in nats."""

    costs: Floats
    seconds: NDArray[np.float64]

    @classmethod
    def of(cls, costs: Floats, seconds: NDArray[np.float64]) -> Self:
        """Adds the rows that stand for words outside the grammar."""
        nearest = costs[1:].min(axis=0)
        wild = [nearest + UNKNOWN_SOUND, np.minimum(costs[BLANK], UNKNOWN_SOUND), nearest + NAME_SOUND]
        return cls(np.minimum(np.vstack([costs, *wild]), MOST_COST).astype(np.float32), seconds)

    @classmethod
    def spelt(cls, words: Sequence[tuple[str, float, float]]) -> Self:
        """From a draft: the phones of each word, with its start and end. A blank frame follows each phone."""
        frames = [PHONES.index(frame) for phones, _, _ in words for phone in phones for frame in (phone, PHONES[BLANK])]
        seconds = [np.linspace(start, end, 2 * len(phones), endpoint=False) for phones, start, end in words]
        costs = np.full((len(PHONES), len(frames)), MISSPELT_SOUND, np.float32)
        costs[frames, np.arange(len(frames))] = 0.0
        return cls.of(costs, np.concatenate([np.zeros(0), *seconds]))

    @property
    def peaks(self) -> NDArray[np.intp]:
        """The frames at which the likeliest phone begins."""
        likeliest = self.costs[:ANY_PHONE].argmin(axis=0)
        return np.flatnonzero((likeliest != BLANK) & (np.diff(likeliest, prepend=BLANK) != 0))

    def between(self, start: float, end: float) -> list[tuple[str, float]]:
        """The likeliest phones of a span, each with its time."""
        frames = [frame for frame in self.peaks if start <= self.seconds[frame] < end]
        return [(PHONES[self.costs[:ANY_PHONE, frame].argmin()], float(self.seconds[frame])) for frame in frames]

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
