"""The stuff of the grammar: points joined by words, and what it costs to stray from the formula.

A penalty is in nats: how much better a reading must fit the audio before it is preferred to the formula as written.
Speech may leave the grammar at any point, go on in any words, and come back at any word.
"""

from dataclasses import dataclass, field
from enum import IntEnum

from assistant.speech.decoding.grammar.terms import Terms

LEAVING = 4.5
LEAVING_AFTER_A_CLAUSE = 1.5
RESUMING = 3.5
RESUMING_AT_A_CLAUSE = 2.0
INTO_A_SIGNATURE = 4.0
"""More, for coming back in the middle of its clauses: a name is near, and that would fit any words."""
LATER_WORDING = 2.0
SYNONYM = 2.5
RIVAL_WORD = 2.5
LIGHT_WORD_LOST, LONGER_WORD_LOST = 2.5, 4.5
"""One or two sounds may run into the next word, but «del» is seldom left out."""
FALSE_START = 6.0
UNUSUAL = 4.0
UNLISTED = 10.0
"""For a place that the line does not have. Without a line, `UNKNOWN_PLACE`."""
UNKNOWN_PLACE = 4.0
LONG_NAME = 1.5
"""For each sound of a surname past the usual length."""
OTHER_LINE = 3.0
ASIDE = 1.5
TALK = 1.5
TALK_WORD = 1.0
CORRECTION = -1.0
"""«Mi correggo» is the likeliest thing for which a formula is left, and in noise it sounds like «di corretto»."""


class Border(IntEnum):
    """What begins with a word."""

    NOTHING = 0
    CLAUSE = 1
    MESSAGE = 2


@dataclass(eq=False, slots=True)
class Point:
    arcs: list[tuple[Terms, float, "Point"]] = field(default_factory=list)
    jumps: list[tuple[float, "Point"]] = field(default_factory=list)
    mark: str = ""
    """The punctuation that is written on passing here."""
    border: Border = Border.NOTHING

    def say(self, terms: Terms, penalty: float = 0.0, to: "Point | None" = None) -> "Point":
        to = to or Point()
        if terms:
            self.arcs.append((terms, penalty, to))
        return to

    def jump(self, to: "Point", penalty: float = 0.0) -> "Point":
        self.jumps.append((penalty, to))
        return to

    def marked(self, mark: str) -> "Point":
        return self.jump(Point(mark=mark))


@dataclass(frozen=True)
class Grammar:
    free: Point = field(default_factory=Point)
    """Outside any formula."""
    start: Point = field(default_factory=lambda: Point(border=Border.MESSAGE))
    talk: Point = field(default_factory=Point)
    """Before a harmless phrase."""
    signatures: list[Point] = field(default_factory=list)
