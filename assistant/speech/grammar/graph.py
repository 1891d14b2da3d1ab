"""The stuff of the grammar: points joined by words, and what it costs to stray from the formula.

A penalty is in nats: how much better a reading must fit the audio before it is preferred to the formula as written.
"""

from dataclasses import dataclass, field
from enum import Enum

from assistant.speech.grammar.terms import Terms

LATER_WORDING = 2.0
RIVAL_WORD = 1.5
LIGHT_WORD_LOST = 3.0
WORD_LOST = 7.0
CLAUSE_LOST = 4.0
CLAUSE_CUT_SHORT = 9.0
UNUSUAL = 4.0
UNLISTED = 12.0
"""For a place that the line does not have. Without a line, `ANY_PLACE`."""
ANY_PLACE = 5.0
CHATTER = 5.0
MORE_CHATTER = 3.5
OTHER_LINE = 3.0
CORRECTION = 9.0
FRAGMENT = 9.0
"""For a turn that begins or ends in the middle of a message."""


class Skip(Enum):
    NOTHING = 0
    WORDING = 1
    """Words whose loss is no rival reading, since it could not change the order."""
    CONTENT = 2


@dataclass(eq=False)
class Point:
    arcs: list[tuple[Terms, float, "Point"]] = field(default_factory=list)
    jumps: list[tuple[Skip, float, "Point"]] = field(default_factory=list)

    def say(self, terms: Terms, penalty: float = 0.0, to: "Point | None" = None) -> "Point":
        to = to or Point()
        self.arcs.append((terms, penalty, to))
        return to

    def jump(self, to: "Point", penalty: float = 0.0, skip: Skip = Skip.NOTHING) -> "Point":
        self.jumps.append((skip, penalty, to))
        return to
