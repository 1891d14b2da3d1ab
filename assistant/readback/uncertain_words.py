"""What a doubted word's context shows: the other party's saying of the same item, or the phrase that it is in."""

import math
from collections.abc import Sequence

from phrasebook.italian.phonetics import fold
from phrasebook.italian.tokens import Word
from phrasebook.italian.vocabulary import vocabulary

LIKELY = 0.5
MOST_MISHEARD = 0.25


def is_a_likely_phrase(words: Sequence[Word]) -> bool:
    """A mishearing seldom makes a whole known phrase, so one of several words need only be likelier than not."""
    doubted = [word for word in words if not word.sure]
    likely = math.prod(word.confidence or 0.0 for word in doubted) >= LIKELY
    return len(words) > 1 and likely and all(map(_is_low_risk, doubted))


def is_mostly_intelligible(words: Sequence[Word]) -> bool:
    """Free speech is seldom heard without a fault. Its sense can be judged while few of its words are likely wrong."""
    wrong = sum(not word.sure and (word.confidence or 0.0) < LIKELY for word in words)
    return wrong < MOST_MISHEARD * len(words)


def may_be_the_same(sent: Sequence[Word], heard: Sequence[Word]) -> bool:
    """Whether at each difference one party may have said the other's word."""
    if len(sent) != len(heard):
        return False
    differing = [(one, other) for one, other in zip(sent, heard, strict=True) if _plain(one) != _plain(other)]
    return bool(differing) and all(
        _is_an_alternative(one, other) or _is_an_alternative(other, one) for one, other in differing
    )


def _is_an_alternative(word: Word, of: Word) -> bool:
    return _plain(word) in map(fold, of.rivals)


def _is_low_risk(word: Word) -> bool:
    """It is whole and a real word, and neither it nor a rival could change an order."""
    readings = fold(" ".join([_plain(word), *word.rivals])).replace("'", " ").split()
    significant = any(not text.isalpha() or text in vocabulary().decisive for text in readings)
    return word.doubt in (None, "noise") and not word.by_ear and not significant


def _plain(word: Word) -> str:
    return fold(word.text).rstrip(",.:)")
