"""Writes the decoded words as a person would: it spells names, joins digits into numbers, and punctuates pauses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, zip_longest
from typing import NamedTuple

from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.decoding.alternative_scoring import is_significant
from assistant.speech.decoding.grammar.general_vocabulary import spelling_of
from assistant.speech.decoding.grammar.graph import Boundary
from assistant.speech.decoding.grammar.terms import SHORTEST_NAME, SPELT_BY_SOUND, USUAL_NAME, TermKind
from assistant.speech.decoding.hypothesis import ScoredWord, TimedTerm
from phrasebook.italian.numbers import continues
from phrasebook.italian.phonetics import fold, spell_phones
from phrasebook.italian.tokens import UNINTELLIGIBLE, Word
from phrasebook.matching.talk_phrases import small_talk_words

COMMA_SECONDS, STOP_SECONDS = 0.22, 0.6

MAX_ALTERNATIVES = 8
"""The most alternatives that are kept for a long number, each of whose digits may have some."""

_NON = "non"


class TranscriptWord(NamedTuple):
    """A word, with what the grammar knows of its place."""

    word: Word
    boundary: Boundary = Boundary.NOTHING
    follows: bool = False
    kind: TermKind = TermKind.ORDINARY

    @property
    def harmless(self) -> bool:
        return self.kind == TermKind.TALK

    @property
    def in_a_formula(self) -> bool:
        return self.kind not in (TermKind.TALK, TermKind.ORDINARY, TermKind.UNKNOWN)


def write(heard: Sequence[ScoredWord], emissions: Emissions) -> list[TranscriptWord]:
    placed: list[TranscriptWord] = []
    whole = _with_names_whole(heard)
    for _, run in groupby(range(len(whole)), lambda at: whole[at].step.term.kind == TermKind.FIGURE or (at,)):
        indices = list(run)
        parts = [whole[at] for at in indices]
        step = parts[0].step
        if placed:
            ahead = [one.step for one in whole[indices[0] : indices[0] + 2]]
            placed[-1] = placed[-1]._replace(word=_punctuated(placed[-1].word, *ahead))
        for rank, word in enumerate(_words(parts, emissions)):
            placed.append(
                TranscriptWord(
                    word, step.boundary if not rank else Boundary.NOTHING, step.follows or rank > 0, step.term.kind
                )
            )
    return placed


def _with_names_whole(heard: Sequence[ScoredWord]) -> list[ScoredWord]:
    """Rejoins a name whose end was decoded as a short word, if no pause separates them: «Santoro», not «Sant ora»."""
    whole: list[ScoredWord] = []
    for one, following in zip_longest(heard, heard[1:]):
        name, term = whole[-1].step if whole else None, one.step.term
        if name and name.term.kind == TermKind.SURNAME and term.kind in (TermKind.TALK, TermKind.ORDINARY):
            ends = following is None or following.step.start - one.step.end > COMMA_SECONDS
            short = len(name.term.sounds + term.sounds) <= USUAL_NAME
            if ends and short and one.step.start - name.end < COMMA_SECONDS / 2 and not is_significant(one.step):
                joined = name._replace(term=name.term._replace(text=""), end=one.step.end)
                whole[-1] = replace(whole[-1], step=joined, gap_after=one.gap_after)
                continue
        whole.append(one)
    return whole


def _words(parts: list[ScoredWord], emissions: Emissions) -> Iterator[Word]:
    term, start, end = parts[0].step.term, parts[0].step.start, parts[-1].step.end
    doubt = next((one.doubt for one in parts if one.doubt), None)
    # What was not made out after a number may be the rest of it.
    sure = all(one.sure for one in parts) and not (parts[-1].gap_after and term.text.isdigit())
    confidence = round(math.prod(one.confidence for one in parts), 4)
    word = Word(
        term.text, start, end, sure, None if sure else doubt, rivals=_rivals(parts, sure), confidence=confidence
    )
    if parts[0].gap_before:
        yield Word(UNINTELLIGIBLE, start, start, False, doubt)
    if term.kind == TermKind.FIGURE:
        whole = not any(one.gap_before or one.gap_after for one in parts[1:])
        said = " ".join(one.step.term.spoken for one in parts)
        yield word._replace(text=_number([one.step.term.text for one in parts]), sure=word.sure and whole, said=said)
    elif term.kind in SPELT_BY_SOUND:
        yield from _spell_by_sound(word, term.kind, emissions.between(start, end))
    else:
        yield from (word._replace(text=text) for text in term.text.split())
    if parts[-1].gap_after:
        yield Word(UNINTELLIGIBLE, end, end, False, doubt)


def _rivals(parts: list[ScoredWord], sure: bool) -> tuple[str, ...]:
    """Returns a word's alternatives, the nearest first.

    A sure word keeps them only if it is a value or a significant word, since a speaker could be blamed for a difference
    there.
    """
    term = parts[0].step.term
    if term.kind in SPELT_BY_SOUND or (
        sure and term.kind not in (TermKind.VALUE, TermKind.FIGURE) and not is_significant(parts[0].step)
    ):
        return ()
    if term.kind == TermKind.FIGURE:
        return _other_numbers(parts)
    return tuple(
        text
        for text in sorted(parts[0].alternatives, key=parts[0].alternatives.__getitem__)
        if text not in ("", term.text)
    )


def _other_numbers(parts: list[ScoredWord]) -> tuple[str, ...]:
    """Returns the alternatives to a long number, by combining the alternatives to its groups of digits."""
    ways = [
        [(0.0, one.step.term.text), *((far, text) for text, far in one.alternatives.items() if text.isdigit())]
        for one in parts
    ]
    numbers = [(0.0, list[str]())]
    for way in ways:
        numbers = sorted((far + more, [*groups, text]) for far, groups in numbers for more, text in way)[
            : MAX_ALTERNATIVES + 1
        ]
    own = _number([one.step.term.text for one in parts])
    return tuple(dict.fromkeys(text for _, groups in numbers if (text := _number(groups)) != own))


def _number(groups: list[str]) -> str:
    """Joins groups of digits: «ottomila» and «seicento» are 8600, but «ottanta» and «sei», said apart, are 806."""
    digits = ""
    for before, group in zip(["", *groups], groups, strict=False):
        digits = (
            digits[: -len(group)] + group if before.endswith("000") and continues(before, group) else digits + group
        )
    return digits


def _spell_by_sound(word: Word, kind: TermKind, emissions: Emissions) -> Iterator[Word]:
    phones = emissions.likeliest
    text = word.text or spelling_of(phones) or spell_phones(phones)
    if kind == TermKind.UNKNOWN or not text:
        yield word._replace(text=text or UNINTELLIGIBLE, sure=False, by_ear=bool(text))
        return
    clear = len(phones) >= SHORTEST_NAME
    clear &= fold(text) not in small_talk_words()  # It would pass as «senta», though it may have been «senza».
    yield word._replace(text=text.title(), sure=word.sure and clear, by_ear=True)
    if len(phones) > len(_NON) + 2 and _NON in (phones[: len(_NON)], phones[-len(_NON) :]):
        yield word._replace(text=UNINTELLIGIBLE, start=word.end, sure=False)


def _punctuated(word: Word, step: TimedTerm, after: TimedTerm | None = None) -> Word:
    """Adds the formula's mark, or else that of the pause. A pause for an interjection ends no sentence."""
    pause = step.start - (word.end or 0.0)
    mark = "." if pause > STOP_SECONDS else "," if pause > COMMA_SECONDS else ""
    if _continues_a_formula(step):
        mark = step.mark
    elif step.follows and after and _continues_a_formula(after) and after.boundary != Boundary.MESSAGE:
        mark = step.mark or after.mark or ("," if mark else "")
    return word if word.text.endswith((".", "?")) else word._replace(text=word.text + mark)


def _continues_a_formula(step: TimedTerm) -> bool:
    return step.follows and step.term.kind != TermKind.TALK
