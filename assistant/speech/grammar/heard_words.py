"""A word of the grammar as the audio chose it, and how it becomes a word of the transcript."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from assistant.speech.grammar.terms import Term
from phrasebook.italian.tokens import UNPLACED, Word

SURE_MARGIN = 4.0
"""In nats. A word is sure when it beats every rival by this much."""
MOST_DOUBT, FEW_DOUBTS = 0.15, 4
"""Where a larger share of a message is in doubt, the rest may fit by chance, and none of it is trusted."""


@dataclass
class Heard:
    term: Term
    start: float
    end: float
    margin: float = float("inf")
    after_gap: bool = False
    """Something that may come before it was judged not to have been said."""
    after_loss: bool = False
    """The same, of something that the formula requires."""
    rivals: Sequence[tuple[float, Sequence[Term]]] = ()
    """Other readings from the last decided word on, each with how far it is behind `reading`."""
    reading: Sequence[Term] = ()
    names: int = 0
    """How many names it holds, where it is not a word of the grammar."""

    @property
    def doubtful(self) -> bool:
        return self.margin < SURE_MARGIN and not self.term.incidental

    def within(self, start: float, end: float) -> Self | None:
        """A word belongs where it begins. Unknown speech may be long, and is shared out."""
        if self.term.unknown and self.start < end and self.end > start:
            return replace(self, start=max(self.start, start), end=min(self.end, end))
        return self if start <= self.start < end else None


def to_words(heard: Sequence[Heard]) -> list[Word]:
    counted = [one for one in heard if not one.term.is_mark and not one.names]
    garbled = sum(one.doubtful for one in counted) > max(FEW_DOUBTS, MOST_DOUBT * len(counted))
    words: list[Word] = []
    after_a_name = False
    for one in heard:
        if one.term.is_mark:
            if words and words[-1].text[-1] not in ",.:;!?":
                words[-1] = words[-1]._replace(text=words[-1].text + one.term.text)
            continue
        # An unsure value puts its own item in doubt. An unsure turning of the sentence may hide a lost or added one,
        # and so may a name, which fits any sounds.
        turning = one.doubtful and (one.after_gap or not one.term.is_value)
        if turning or (one.after_loss and (one.names or after_a_name)):
            words.append(Word(UNPLACED, one.start, one.start, sure=False))
        words += [Word(text, one.start, one.end, not one.doubtful and not garbled) for text in one.term.text.split()]
        after_a_name = bool(one.names)
    return words
