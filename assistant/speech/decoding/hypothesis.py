"""A reading is a sequence of steps, a word each. An alternative puts other words in place of some of them."""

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
    """The grammar leads to it from the word before."""
    unfinished: bool = False
    """Its clause cannot end here."""

    @property
    def is_free(self) -> bool:
        """No formula or known phrase holds it."""
        return self.term.kind in (TermKind.ORDINARY, TermKind.UNKNOWN)


class Alternative(NamedTuple):
    """Other words in place of `steps[first:last]`."""

    first: int
    last: int
    steps: Sequence[TimedTerm]
    extra_cost: float
    """In nats, by the phones and the grammar. Below zero, it is better than the reading."""
    extra_text_cost: float = 0.0
    """The same, by the model's score for the text."""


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
    """Something more may have been said there."""


def sounds_of(steps: Sequence[TimedTerm]) -> str:
    return "".join(step.term.sounds for step in steps)
