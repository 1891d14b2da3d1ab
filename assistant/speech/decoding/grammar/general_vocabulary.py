"""Lists the common Italian words that may be said outside any formula. A rarer word has a higher penalty."""

import math
import re
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from assistant.speech.decoding.grammar import terms
from assistant.speech.decoding.grammar.cache import cached
from assistant.speech.decoding.grammar.terms import SHORTEST_NAME, UNKNOWN_WORD, LineTerms, Term, TermKind
from phrasebook.italian import dictionary
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import fold, phones
from phrasebook.matching.talk_phrases import small_talk_words

UNIGRAM_WEIGHT = 0.6
"""A word's penalty is this share of its negative log frequency. Mistakes are rare, but need not be common words."""
MIN_WORD_PENALTY = 3.2
"""No word costs less than this. The commonest words are so short that they would otherwise fit any click."""
UNKNOWN_WORD_PENALTY = 7.0
RAILWAY_WORD_PENALTY = 5.0
EVERYDAY_WORD_PENALTY = 6.2
LONGEST_FRAGMENT = 4
_DIGIT, _NUMBER, _NAME = 3.5, 5.5, 5.0

_ITALIAN = re.compile(r"(?!.*(?:[jkwxy]|[^cg]h|ee|ou))(?=.*[aeiouàèéìòù])(?:[a-zàèéìòù]*[aeiouàèéìòù]|[a-z]{1,7}[lnr])")
_PRONOUN = re.compile(r"(?:(?<=[aei]te)|(?<=ndo))(?:[cmstv]i|l[aeio]|ne)$")
_IRREGULAR = ("ed", "ad", "est", "ovest", "sud", "nord", "bis", "ter", "alt", "stop")
_HESITATIONS = {"allora": 2.5, "dunque": 3.0, "ehm": 2.5, "uhm": 5.0, "eh": 5.0}


def ordinary_terms(words: LineTerms) -> Iterator[Term]:
    yield from _dictionary().values()
    yield from _hesitations()
    for term in (*terms.numbers(0, 999), *terms.figures(range(1000, 100_000, 1000)), *terms.numbers(2001, 2060)):
        if " " not in term.spoken:
            yield term._replace(kind=TermKind.ORDINARY, penalty=_DIGIT if len(term.text) == 1 else _NUMBER)
    for term in (*words.places, *words.codes, *terms.values("SCMT", "RTB", "PL", "km/h")):
        yield term._replace(kind=TermKind.ORDINARY, penalty=term.penalty + _NAME)
    yield UNKNOWN_WORD._replace(penalty=UNKNOWN_WORD_PENALTY)


@cache
def _hesitations() -> list[Term]:
    return [terms.make_term(text, TermKind.TALK, penalty=cost)._replace(key="") for text, cost in _HESITATIONS.items()]


def hesitation(sounds: str) -> Term | None:
    """Returns the hesitation, such as «ehm», that has these phones and is too short to be a name.

    A single phone does not count, since it may be all that was heard of any word.
    """
    return next((term for term in _hesitations() if term.sounds == sounds and 1 < len(sounds) < SHORTEST_NAME), None)


def is_italian(text: str) -> bool:
    """Returns whether the word is Italian.

    It also tries it without an attached pronoun, since no dictionary has them all.
    """
    last = fold(text).rstrip("'").rpartition("'")[2]
    return last.isdigit() or bool(dictionary.entry(last) or dictionary.entry(_PRONOUN.sub("", last)))


def rarity(text: str) -> float:
    """Returns how much rarer the word is than those of everyday talk, in nats."""
    known = _dictionary().get(phones(text))
    return (
        2 * max(0.0, known.penalty - EVERYDAY_WORD_PENALTY)
        if known
        else UNKNOWN_WORD_PENALTY + 2 - EVERYDAY_WORD_PENALTY
    )


def words_near(phones: str, slips: int) -> list[Term]:
    near = process.extract(phones, _all_sounds(), scorer=Levenshtein.distance, score_cutoff=slips, limit=40)
    return [_dictionary()[found] for found, _, _ in near]


@cache
def _all_sounds() -> list[str]:
    return list(_dictionary())


def spelling_of(sounds: str) -> str | None:
    """Returns the commonest word that has these phones. The phones cannot tell «Rosi» from «Rossi»."""
    return known.text if (known := _dictionary().get(sounds)) else None


def accented(text: str, alone: bool) -> str:
    """Restores a word's accent, since the lists of phrases are written without accents."""
    if text in ("c'e", "si") and (alone or text != "si"):
        return {"c'e": "c'è", "si": "sì"}[text]
    common = spelling_of(phones(text))
    return common if common and len(text) > 2 and fold(common) == text else text


@cache
def _dictionary() -> dict[str, Term]:
    """Returns the common words by their phones. Among words that sound the same, the commonest stands for all."""
    return cached("words", (), _commonest)


def _commonest() -> dict[str, Term]:
    import wordfreq  # It is slow to import, and seldom needed.

    found: dict[str, Term] = {}
    for text, share in wordfreq.get_frequency_dict("it", "small").items():
        if text in _IRREGULAR or (_ITALIAN.fullmatch(text) and not _is_a_fragment(text)):
            sounds = phones(text)
            if sounds not in found and (text.endswith("esimo") or not digits_of(fold(text))):
                cost = max(MIN_WORD_PENALTY, -UNIGRAM_WEIGHT * math.log(share))
                cost -= (
                    max(0.0, cost - EVERYDAY_WORD_PENALTY) / 2
                )  # A word that is rare in print may be the subject of a call.
                found[sounds] = _term(text, cost)
    for text in " ".join(
        tomllib.loads(Path(__file__).with_name("railway_words.toml").read_text("utf-8")).values()
    ).split():
        known = found.get(sounds := phones(text))
        found[sounds] = known if known and known.penalty < RAILWAY_WORD_PENALTY else _term(text, RAILWAY_WORD_PENALTY)
    return found


def _is_a_fragment(text: str) -> bool:
    """Returns whether a short entry of the frequency list is an initial, a loan or half a word.

    Such entries would make any mishearing pass for a real word.
    """
    if len(text) > LONGEST_FRAGMENT or not text.isascii() or dictionary.lemmas(text) or text in small_talk_words():
        return False
    return len(text) < LONGEST_FRAGMENT or text[-1] not in "aeiou"


def _term(text: str, cost: float) -> Term:
    return Term(text, text, phones(text), terms.plain_key(text, phones(text)), TermKind.ORDINARY, cost)
