"""Labels each decoded word and gap as right or wrong, against a transcript that a person has checked."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from assistant.speech.confidence import Unit, units_of
from assistant.speech.decoding.grammar.terms import SPELT_BY_SOUND, links, plain_key
from assistant.speech.decoding.segment_evidence import DecodedSegment, DecodedWord
from assistant.speech.decoding.word_evidence import Evidence
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.spoken_form import speak_text
from phrasebook.italian.vocabulary import vocabulary

MAX_NAME_ERROR_RATE = 1 / 3
"""A name is spelt by sound, so it counts as right if no more than this share of its phones differ."""


class Example(NamedTuple):
    unit: Unit
    evidence: Evidence
    right: bool
    group: str
    """Examples of one group, such as one speaker's, are held out together."""
    second: float = 0.0
    """When the word begins, or when the word before the gap ends."""


class _Token(NamedTuple):
    letters: str
    sounds: str
    """The token's phones or, for a number, its digits."""
    word: int


def examples(segments: Sequence[DecodedSegment], transcript: str, group: str) -> Iterator[Example]:
    """Yields a labelled example for each word and gap.

    A right one is left out if its neighbour is wrong, since doubt about either would catch the error.
    """
    words = [word for segment in segments for word in segment.words]
    wrong_words, wrong_gaps = errors(words, transcript)
    first = 0
    for segment in segments:
        units = units_of([word.step for word in segment.words])
        for index, (word, unit) in enumerate(zip(segment.words, units, strict=True), first):
            if index in wrong_words or not wrong_gaps & {index, index + 1}:
                yield Example(unit, word.evidence, index not in wrong_words, group, word.step.start)
        for index, (gap, (start, _)) in enumerate(zip(segment.gaps, segment.gap_spans, strict=True), first):
            between_segments = index in (first, first + len(segment.words))
            if not wrong_words & {index - 1, index} and not (
                index in wrong_gaps and between_segments and not gap.phones
            ):
                yield Example(Unit.GAP, gap, index not in wrong_gaps, group, start)
        first += len(segment.words)


def errors(words: Sequence[DecodedWord], transcript: str) -> tuple[set[int], set[int]]:
    """Returns the indices of the words that are wrong, and of those before which a word is missing."""
    spoken = [word.step.term.spoken or word.step.term.sounds for word in words]
    heard = [token for index, text in enumerate(spoken) for token in _tokens(text, index, words[index])]
    said = [token for text in transcript.split() for token in _tokens(text, 0, None)]
    wrong_words, wrong_gaps, first, begin = set[int](), set[int](), 0, 0
    for same in Levenshtein.opcodes([t.sounds for t in heard], [t.sounds for t in said]).as_matching_blocks():
        ours, theirs = heard[first : same.a], said[begin : same.b]
        if ours:
            wrong_words |= _wrong_among(ours, theirs, words)
        elif any(_has_meaning(token) and token.sounds != "0" for token in theirs):
            wrong_gaps.add(heard[first].word if first < len(heard) else len(words))
        first, begin = same.a + same.size, same.b + same.size
        for one, other in zip(heard[same.a : first], said[same.b : begin], strict=True):
            if words[one.word].step.is_free and one.letters != other.letters and not one.sounds.isdigit():
                wrong_words.add(one.word)
    return wrong_words, wrong_gaps


def _tokens(text: str, index: int, word: DecodedWord | None) -> Iterator[_Token]:
    if word and not word.step.term.text:
        yield _Token("", text, index)
    elif text.isdigit():
        yield _Token(text, text, index)
    else:
        written = speak_text(text) if not text.strip(",.:;!?").isdigit() else text
        for part in re.findall(r"\w+", written.lower()):
            yield _Token(part, digits_of(fold(part)) or phones(part), index)


def _wrong_among(ours: Sequence[_Token], theirs: Sequence[_Token], words: Sequence[DecodedWord]) -> set[int]:
    """Returns the wrong words in a stretch that differs from the transcript.

    It is no error to split the same sounds into other words, or to leave out a formula's stop words.
    """
    steps = {token.word: words[token.word].step for token in ours}
    heard, said = ("".join(token.sounds for token in one) for one in (ours, theirs))
    if any(step.is_free and not step.term.text.isdigit() for step in steps.values()):
        return set() if "".join(t.letters for t in ours) == "".join(t.letters for t in theirs) else set(steps)
    if (
        any(step.term.kind in SPELT_BY_SOUND for step in steps.values())
        and Levenshtein.normalized_distance(heard, said) <= MAX_NAME_ERROR_RATE
    ):
        return set()
    if heard.isdigit() and said.isdigit() and len(heard) == len(said):
        owners = [token.word for token in ours for _ in token.sounds]
        return {owner for owner, one, other in zip(owners, heard, said, strict=True) if one != other}
    kept = ["".join(token.sounds for token in one if _has_meaning(token, one is theirs)) for one in (ours, theirs)]
    return set() if heard == said or kept[0] == kept[1] else set(steps)


def _has_meaning(token: _Token, was_said: bool = True) -> bool:
    """Returns whether a token matters to the comparison.

    A speaker may leave out a preposition such as «con», but the recogniser must not lose one that was said.
    """
    if vocabulary().is_filler(token.letters):
        return False
    return (
        not token.letters
        or bool(plain_key(fold(token.letters), token.sounds))
        or (was_said and token.letters in links())
    )
