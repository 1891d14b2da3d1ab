"""Defines the grammar's graph, whose arcs are words, and the penalties for departing from a formula.

A penalty is in nats: how much better a reading must fit the audio before it is preferred to the formula as written.
Speech may leave the grammar at any node, go on in any words, and come back at any word.
"""

from dataclasses import dataclass, field
from enum import IntEnum

from assistant.speech.decoding.grammar.terms import Terms

LEAVE_PENALTY = 4.5
LEAVE_AFTER_CLAUSE_PENALTY = 1.5
RESUME_PENALTY = 3.5
RESUME_AT_CLAUSE_PENALTY = 2.0
RESUME_IN_SIGNATURE_PENALTY = 4.0
"""This is added for resuming in the middle of a signature, because a name is near, and a name fits any words."""
VARIANT_PENALTY = 2.0
SYNONYM_PENALTY = 2.5
RIVAL_WORD_PENALTY = 2.5
DROPPED_STOP_WORD_PENALTY, DROPPED_LONGER_WORD_PENALTY = 2.5, 4.5
"""A stop word of one or two phones may merge into the next word, but one such as «del» is seldom left out."""
FALSE_START_PENALTY = 6.0
UNUSUAL_PENALTY = 4.0
UNLISTED_PLACE_PENALTY = 10.0
"""The penalty for a place that the line does not have. With no line file, `PLACE_WITHOUT_LINE_PENALTY` applies."""
PLACE_WITHOUT_LINE_PENALTY = 4.0
LONG_NAME_PENALTY = 1.5
"""The penalty for each phone of a surname beyond the usual length."""
OTHER_LINE_PENALTY = 3.0
BACKCHANNEL_PENALTY = 1.5
TALK_PENALTY = 1.5
TALK_WORD_PENALTY = 1.0
CORRECTION_PENALTY = -1.0
"""This is a bonus: «mi correggo» is the likeliest reason to leave a formula, and in noise it sounds like «di corretto».
"""


class Boundary(IntEnum):
    """Says whether a word begins a clause, a message, or neither."""

    NOTHING = 0
    CLAUSE = 1
    MESSAGE = 2


@dataclass(eq=False, slots=True)
class GrammarNode:
    """A state of the grammar. An arc leaves it with one word, and an epsilon leaves it with none."""

    arcs: list[tuple[Terms, float, "GrammarNode"]] = field(default_factory=list)
    epsilons: list[tuple[float, "GrammarNode"]] = field(default_factory=list)
    mark: str = ""
    """The punctuation that is written when a path passes through this node."""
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
    """The node for speech outside any formula."""
    start: GrammarNode = field(default_factory=lambda: GrammarNode(boundary=Boundary.MESSAGE))
    talk: GrammarNode = field(default_factory=GrammarNode)
    """The node before a harmless phrase."""
    signatures: list[GrammarNode] = field(default_factory=list)
