"""Judges words that the recogniser was unsure of by their context: their phrase, or what the other party said."""

import math
from collections.abc import Sequence

from phrasebook.italian.phonetics import fold
from phrasebook.italian.tokens import Word
from phrasebook.italian.vocabulary import vocabulary

LIKELY = 0.5
MOST_MISHEARD = 0.25


def is_a_likely_phrase(words: Sequence[Word]) -> bool:
    """Returns whether a known phrase may be accepted despite its unsure words.

    A mishearing seldom makes a whole known phrase, so one of several words need only be more likely than not.
    """
    doubted = [word for word in words if not word.sure]
    likely = math.prod(word.confidence or 0.0 for word in doubted) >= LIKELY
    return len(words) > 1 and likely and all(map(_is_low_risk, doubted))


def is_mostly_intelligible(words: Sequence[Word]) -> bool:
    """Returns whether few enough of the words are likely to be wrong for their sense to be judged.

    Free speech is seldom recognised without any error.
    """
    wrong = sum(not word.sure and (word.confidence or 0.0) < LIKELY for word in words)
    return wrong < MOST_MISHEARD * len(words)


def may_be_the_same(sent: Sequence[Word], heard: Sequence[Word]) -> bool:
    """Returns whether, at each difference, one party's word is among the recogniser's alternatives for the other's."""
    if len(sent) != len(heard):
        return False
    differing = [(one, other) for one, other in zip(sent, heard, strict=True) if _plain(one) != _plain(other)]
    return bool(differing) and all(
        _is_an_alternative(one, other) or _is_an_alternative(other, one) for one, other in differing
    )


def _is_an_alternative(word: Word, of: Word) -> bool:
    return _plain(word) in map(fold, of.rivals)


def _is_low_risk(word: Word) -> bool:
    """Returns whether the word is whole and real, and neither it nor any of its alternatives could change an order."""
    readings = fold(" ".join([_plain(word), *word.rivals])).replace("'", " ").split()
    significant = any(not text.isalpha() or text in vocabulary().decisive for text in readings)
    return word.doubt in (None, "noise") and not word.by_ear and not significant


def _plain(word: Word) -> str:
    return fold(word.text).rstrip(",.:)")
