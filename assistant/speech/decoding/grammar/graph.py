"""The stuff of the grammar: points joined by words, and what it costs to stray from the formula.

A penalty is in nats: how much better a reading must fit the audio before it is preferred to the formula as written.
Speech may leave the grammar at any point, go on in any words, and come back at any word.
"""

from dataclasses import dataclass, field
from enum import IntEnum

from assistant.speech.decoding.grammar.terms import Terms

LEAVE_PENALTY = 4.5
LEAVE_AFTER_CLAUSE_PENALTY = 1.5
RESUME_PENALTY = 3.5
RESUME_AT_CLAUSE_PENALTY = 2.0
RESUME_IN_SIGNATURE_PENALTY = 4.0
"""More, for coming back in the middle of its clauses: a name is near, and that would fit any words."""
VARIANT_PENALTY = 2.0
SYNONYM_PENALTY = 2.5
RIVAL_WORD_PENALTY = 2.5
DROPPED_STOP_WORD_PENALTY, DROPPED_LONGER_WORD_PENALTY = 2.5, 4.5
"""One or two sounds may run into the next word, but «del» is seldom left out."""
FALSE_START_PENALTY = 6.0
UNUSUAL_PENALTY = 4.0
UNLISTED_PLACE_PENALTY = 10.0
"""For a place that the line does not have. Without a line, `PLACE_WITHOUT_LINE_PENALTY`."""
PLACE_WITHOUT_LINE_PENALTY = 4.0
LONG_NAME_PENALTY = 1.5
"""For each sound of a surname past the usual length."""
OTHER_LINE_PENALTY = 3.0
BACKCHANNEL_PENALTY = 1.5
TALK_PENALTY = 1.5
TALK_WORD_PENALTY = 1.0
CORRECTION_PENALTY = -1.0
"""«Mi correggo» is the likeliest thing for which a formula is left, and in noise it sounds like «di corretto»."""


class Boundary(IntEnum):
    """What begins with a word."""

    NOTHING = 0
    CLAUSE = 1
    MESSAGE = 2


@dataclass(eq=False, slots=True)
class GrammarNode:
    arcs: list[tuple[Terms, float, "GrammarNode"]] = field(default_factory=list)
    epsilons: list[tuple[float, "GrammarNode"]] = field(default_factory=list)
    mark: str = ""
    """The punctuation that is written on passing here."""
    boundary: Boundary = Boundary.NOTHING

    def arc(self, terms: Terms, penalty: float = 0.0, to: "GrammarNode | None" = None) -> "GrammarNode":
        to = to or GrammarNode()
        if terms:
            self.arcs.append((terms, penalty, to))
        return to

    def epsilon(self, to: "GrammarNode", penalty: float = 0.0) -> "GrammarNode":
        self.epsilons.append((penalty, to))
        return to

    def with_punctuation(self, mark: str) -> "GrammarNode":
        return self.epsilon(GrammarNode(mark=mark))


@dataclass(frozen=True)
class Grammar:
    free: GrammarNode = field(default_factory=GrammarNode)
    """Outside any formula."""
    start: GrammarNode = field(default_factory=lambda: GrammarNode(boundary=Boundary.MESSAGE))
    talk: GrammarNode = field(default_factory=GrammarNode)
    """Before a harmless phrase."""
    signatures: list[GrammarNode] = field(default_factory=list)
