"""Aligns phones with frames, as CTC does: each phone takes one frame or more, with blanks between."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from assistant.speech.audio.samples import Floats

Ints = NDArray[np.int32]

BLANK = 0
SHARED_PHONE_COST = 0.7
"""The cost, in nats, for two words to share the phone at which they meet."""


@njit(cache=True, nogil=True)
def align(costs: Floats, phones: Ints, backpointers: NDArray[np.int8], total: Floats, states: Ints) -> float:
    """Fills `states` with each frame's state, and returns the cost. Odd states are phones, and even ones blanks.

    The caller makes the arrays, since Numba is slow to compile NumPy's constructors.
    """
    for frame in range(len(costs)):
        for state in range(len(total) - 1, -1, -1):
            back = 1 if state and total[state - 1] < total[state] else 0
            if state % 2 and state > 1 and total[state - 2] < total[state - back]:
                back = 2
            backpointers[frame, state] = back
            total[state] = total[state - back] + costs[frame, phones[state // 2] if state % 2 else BLANK]
        for state in range(3, len(total), 2):
            if phones[state // 2] == phones[state // 2 - 1] and total[state - 2] + SHARED_PHONE_COST < total[state]:
                backpointers[frame, state], total[state] = (
                    backpointers[frame, state - 2] + 2,
                    total[state - 2] + SHARED_PHONE_COST,
                )
    state = len(total) - 1 - (len(total) > 1 and total[-2] < total[-1])
    least = float(total[state])
    for frame in range(len(costs) - 1, -1, -1):
        states[frame] = state
        state -= backpointers[frame, state]
    return least


def forced_alignment(costs: Floats, phones: Ints) -> tuple[float, Ints]:
    """Returns the cost of aligning these phones with all these frames, and the state of each frame."""
    total = np.full(2 * len(phones) + 1, np.inf, np.float32)
    total[0] = 0.0
    backpointers, states = np.zeros((len(costs), len(total)), np.int8), np.zeros(len(costs), np.int32)
    return align(np.ascontiguousarray(costs), phones, backpointers, total, states), states


class CtcPrefix:
    """A CTC prefix score: the cost of some phones as the start of the speech, for each frame at which they may end."""

    def __init__(self, sums: Floats, done: Floats, last: int = BLANK) -> None:
        self._sums, self._done, self._last = sums, done, last

    @classmethod
    def empty(cls, costs: Floats) -> "CtcPrefix":
        sums = np.pad(np.cumsum(costs.T, axis=1), ((0, 0), (1, 0)))
        return cls(sums, sums[BLANK])

    @property
    def cost(self) -> float:
        """Returns the cost of the prefix if more speech may follow it."""
        return float(self._done.min())

    @property
    def final_cost(self) -> float:
        return float(self._done[-1])

    def then(self, phone: int) -> "CtcPrefix":
        own, blank = self._sums[phone], self._sums[BLANK]
        sounding = np.full_like(own, np.inf)
        sounding[1:] = own[1:] + np.minimum.accumulate(self._done - own)[:-1]
        done = blank + np.minimum.accumulate(sounding - blank)
        return CtcPrefix(
            self._sums, np.minimum(done, self._done + SHARED_PHONE_COST) if phone == self._last else done, phone
        )
