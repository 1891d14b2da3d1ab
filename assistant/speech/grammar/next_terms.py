"""Every term that may come next in a state of the grammar, as a table of phones."""

from bisect import bisect_right
from dataclasses import replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assistant.speech.grammar.graph import Skip
from assistant.speech.grammar.phone_costs import ANY_PHONE, ANYTHING, NAME_PHONE, Floats
from assistant.speech.grammar.states import Arc, State
from assistant.speech.grammar.terms import NEGATION, UNKNOWN, Term, Terms
from phrasebook.italian.sounds import PHONES

INTERJECTION = 9.0
"""The cost of starting on words that the grammar does not expect here."""
SHORTEST_NAME, LONGEST_NAME = 3, 16

_UNKNOWN_WORDS = (ANY_PHONE, ANY_PHONE, ANYTHING)
_NAME = (NAME_PHONE,) * LONGEST_NAME
_INTERJECTED = Terms((UNKNOWN, replace(NEGATION, penalty=-3.0)))
"""An added negation is too short to stand out as unknown speech, so it is tried by name."""


class Options(NamedTuple):
    """One row for each way to say each term. The first is always the interjection."""

    arcs: list[Arc]
    starts: list[int]
    """The first row of each arc."""
    table: NDArray[np.int8]
    lengths: NDArray[np.int16]
    penalties: Floats

    def way(self, row: int) -> tuple[Term, Arc, tuple[int, ...]]:
        index = bisect_right(self.starts, row) - 1
        term, phones = _pronounced(self.arcs[index].terms)[row - self.starts[index]]
        return term, self.arcs[index], phones


@lru_cache(maxsize=256)
def options_in(state: State) -> Options:
    arcs = [Arc(_INTERJECTED, INTERJECTION, Skip.NOTHING, state), *state.arcs]
    phones, lengths, penalties = (
        np.concatenate(column) for column in zip(*(_packed(a.terms) for a in arcs), strict=True)
    )
    counts = [len(_pronounced(arc.terms)) for arc in arcs]
    table = np.zeros((len(lengths), lengths.max()), np.int8)
    table[np.arange(lengths.max()) < lengths[:, None]] = phones
    penalties += np.repeat([arc.penalty for arc in arcs], counts)
    return Options(arcs, [0, *accumulate(counts)], table, lengths, penalties)


@cache
def _packed(terms: Terms) -> tuple[NDArray[np.int8], NDArray[np.int16], Floats]:
    """All the phones in a row, how many each way of saying a term has, and each one's penalty."""
    ways = _pronounced(terms)
    phones = np.array([phone for _, phones in ways for phone in phones], np.int8)
    lengths = np.array([len(phones) for _, phones in ways], np.int16)
    return phones, lengths, np.array([term.penalty for term, _ in ways], np.float32)


@cache
def _pronounced(terms: Terms) -> list[tuple[Term, tuple[int, ...]]]:
    return [
        (term, (_UNKNOWN_WORDS if term is UNKNOWN else _NAME) if term.unknown else tuple(map(PHONES.index, sounds)))
        for term in terms.terms
        for sounds in term.sounds
    ]
