"""Defines the parts of a decoding hypothesis: its timed words, and the alternatives that may replace some of them.

In this package, a hypothesis is called a reading, and its words are called steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from assistant.speech.decoding.grammar.graph import Boundary
from assistant.speech.decoding.grammar.terms import Term, TermKind


class TimedTerm(NamedTuple):
    term: Term
    start: float
    end: float
    mark: str = ""
    """The formula's punctuation before it."""
    boundary: Boundary = Boundary.NOTHING
    follows: bool = False
    """True if the grammar leads to this word from the one before."""
    unfinished: bool = False
    """True if its clause cannot end here."""

    @property
    def is_free(self) -> bool:
        """Returns whether the word is free speech, outside any formula or known phrase."""
        return self.term.kind in (TermKind.ORDINARY, TermKind.UNKNOWN)


class Alternative(NamedTuple):
    """Other words in place of `steps[first:last]`."""

    first: int
    last: int
    steps: Sequence[TimedTerm]
    extra_cost: float
    """How many nats more it costs than the reading, by the phones and the grammar. Below zero, it is the better one."""
    extra_text_cost: float = 0.0
    """How many nats more it costs than the reading, by the model's score for the text."""
    own_text_cost: float = 0.0
    """What the reading's words cost there, by that score."""


@dataclass
class ScoredWord:
    """A word of the final reading, once its confidence is known."""

    step: TimedTerm
    confidence: float = 1.0
    sure: bool = True
    doubt: str | None = None
    alternatives: dict[str, float] = field(default_factory=dict)
    gap_before: bool = False
    gap_after: bool = False
    """True if something more may have been said on that side of the word."""


def sounds_of(steps: Sequence[TimedTerm]) -> str:
    return "".join(step.term.sounds for step in steps)
