"""A word of the grammar as the audio chose it, and how it becomes a word of the transcript."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
import os
from assistant.speech.engine import UNPLACED
from assistant.speech.terms import Term
from phrasebook.word import Word

SURE_MARGIN = float(os.environ.get("SURE",4.0))
"""In nats. A word is sure when it beats every rival by this much; the benchmark's tuning part set it."""


@dataclass
class Heard:
    term: Term
    start: float
    end: float
    margin: float = float("inf")
    after_gap: bool = False
    """Something that the grammar expected before it was judged not to have been said."""
    rivals: Sequence[tuple[float, Sequence[Term]]] = ()
    """Other readings from the last decided word on, each with how far it is behind `reading`."""
    reading: Sequence[Term] = ()

    def within(self, start: float, end: float) -> "Heard | None":
        """A word belongs where it begins. Unknown speech may be long, and is shared out."""
        if self.term.unknown and self.start < end and self.end > start:
            return replace(self, start=max(self.start, start), end=min(self.end, end))
        return self if start <= self.start < end else None


def to_words(heard: Iterable[Heard]) -> list[Word]:
    words: list[Word] = []
    for one in heard:
        sure = bool(one.margin >= SURE_MARGIN)
        if one.term.is_mark:
            if words and words[-1].text[-1] not in ",.:;!?":
                words[-1] = words[-1]._replace(text=words[-1].text + one.term.text)
            continue
        # An unsure value puts its own item in doubt. An unsure turning of the sentence may hide a lost or added one.
        if not sure and not one.term.incidental and (one.after_gap or not one.term.is_value):
            words.append(Word(UNPLACED, one.start, one.start, sure=False))
        words += [Word(text, one.start, one.end, sure or one.term.incidental) for text in one.term.text.split()]
    return words
