"""Every term that may come next in a state of the grammar, as a table of phones."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assistant.speech.phones import PHONES
from assistant.speech.points import Skip
from assistant.speech.sounds import ANY_PHONE, ANYTHING, NAME_PHONE, Floats
from assistant.speech.states import Arc, State
from assistant.speech.terms import NEGATION, UNKNOWN, Term, Terms

INTERJECTION = 9.0
"""The cost of starting on words that the grammar does not expect here."""
SHORTEST_NAME, LONGEST_NAME = 3, 16

_UNKNOWN_WORDS = (ANY_PHONE, ANY_PHONE, ANYTHING)
_NAME = (NAME_PHONE,) * LONGEST_NAME
_INTERJECTED = Terms((UNKNOWN, replace(NEGATION, penalty=-3.0)))
"""An added negation is too short to stand out as unknown speech, so it is tried by name."""


class Options(NamedTuple):
    ways: list[tuple[Term, Arc, tuple[int, ...]]]
    """The first is always the interjection."""
    table: NDArray[np.int8]
    lengths: NDArray[np.intp]
    penalties: Floats


@lru_cache(maxsize=600)
def options_in(state: State) -> Options:
    arcs = [Arc(_INTERJECTED, INTERJECTION, Skip.NOTHING, state), *state.arcs]
    ways = [(term, arc, phones) for arc in arcs for term, phones in _pronounced(arc.terms)]
    lengths = np.array([len(phones) for _, _, phones in ways])
    table = np.zeros((len(ways), lengths.max()), np.int8)
    table[np.arange(lengths.max()) < lengths[:, None]] = np.frombuffer(
        b"".join(_packed(a.terms) for a in arcs), np.int8
    )
    return Options(ways, table, lengths, np.array([term.penalty + arc.penalty for term, arc, _ in ways], np.float32))


@cache
def _packed(terms: Terms) -> bytes:
    return b"".join(bytes(phones) for _, phones in _pronounced(terms))


@cache
def _pronounced(terms: Terms) -> list[tuple[Term, tuple[int, ...]]]:
    return [
        (term, (_UNKNOWN_WORDS if term is UNKNOWN else _NAME) if term.unknown else tuple(map(PHONES.index, sounds)))
        for term in terms.terms
        for sounds in term.sounds
    ]
