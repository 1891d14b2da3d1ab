"""The words that may be said outside any formula: the commonest of Italian, each as dear as it is rare."""

import math
import re
import tomllib
from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from pathlib import Path

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from assistant.speech.grammar import terms
from assistant.speech.grammar.keeping import kept
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.terms import SHORTEST_NAME, STRANGE_WORD, Kind, Term, Vocabulary
from phrasebook.italian import dictionary
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.sounds import fold, phones, written
from phrasebook.matching.talk import small_talk_words

RARITY = 0.6
"""The share of a word's surprise that it pays. A slip is rare, but need not be a common word."""
CHEAPEST = 3.2
"""The commonest words are so short that they would fit any click."""
UNLISTED_WORD = 7.0
NO_WORD = 13.0
"""A draft spells what it thinks it hears, whether Italian has that word or not."""
RAILWAY_WORD = 5.0
EVERYDAY = 6.2
NEARLY = 2.5
LONGEST_SCRAP = 4
MOST_SPELLINGS = 128
SHORTEST_UNVOUCHED = 9
"""In letters. A shorter word with no lemma is most often a name or a loan."""
_DIGIT, _NUMBER, _NAME = 3.5, 5.5, 5.0

_ITALIAN = re.compile(r"(?!.*(?:[jkwxy]|[^cg]h|ee|ou))(?=.*[aeiouàèéìòù])(?:[a-zàèéìòù]*[aeiouàèéìòù]|[a-z]{1,7}[lnr])")
_SINGLE = re.compile(r"(?<=[aeiou])([bcdfglmnprstvz])(?=[aeiouhlr])")
_PRONOUN = re.compile(r"(?:(?<=[aei]te)|(?<=ndo))(?:[cmstv]i|l[aeio]|ne)$")
_IRREGULAR = ("ed", "ad", "est", "ovest", "sud", "nord", "bis", "ter", "alt", "stop")
_HESITATIONS = {"allora": 2.5, "dunque": 3.0, "ehm": 2.5, "uhm": 5.0, "eh": 5.0}


def ordinary_terms(words: Vocabulary) -> Iterator[Term]:
    yield from _dictionary().values()
    yield from _hesitations()
    for term in (*terms.numbers(0, 999), *terms.figures(range(1000, 100_000, 1000)), *terms.numbers(2001, 2060)):
        if " " not in term.spoken:
            yield term._replace(kind=Kind.ORDINARY, penalty=_DIGIT if len(term.text) == 1 else _NUMBER)
    for term in (*words.places, *words.codes, *terms.values("SCMT", "RTB", "PL", "km/h")):
        yield term._replace(kind=Kind.ORDINARY, penalty=term.penalty + _NAME)
    yield STRANGE_WORD._replace(penalty=UNLISTED_WORD)


@cache
def _hesitations() -> list[Term]:
    return [terms.said(text, Kind.TALK, penalty=cost)._replace(key="") for text, cost in _HESITATIONS.items()]


def hesitation(sounds: str) -> Term | None:
    """One that is too short to be a name. A single sound may be all that was heard of anything."""
    return next((term for term in _hesitations() if term.sounds == sounds and 1 < len(sounds) < SHORTEST_NAME), None)


def ordinary(text: str) -> Term:
    """Any word at all, such as one that a draft proposes."""
    text = (not text.endswith("esimo") and digits_of(fold(text))) or text
    known = _dictionary().get(phones(text))
    if text.isdigit() or _entry(text):
        penalty = known.penalty if known else _NUMBER if text.isdigit() else UNLISTED_WORD
    elif known:
        return known  # The same word, misspelt.
    else:
        text, penalty = (rare, UNLISTED_WORD) if (rare := rare_word(phones(text))) else (text, NO_WORD)
    return terms.said(text, Kind.ORDINARY, penalty=penalty)


def rare_word(sounds: str) -> str | None:
    """Any word of Italian that sounds so, however its consonants are doubled."""
    parts = enumerate(_SINGLE.split(written(sounds)))
    spellings = islice(product(*((part, 2 * part) if index % 2 else (part,) for index, part in parts)), MOST_SPELLINGS)
    found = [(entry.zipf, text) for text in map("".join, spellings) if (entry := _entry(text))]
    return _with_its_accent(max(found)[1]) if found else None


def _with_its_accent(text: str) -> str:
    """The dictionary has none. «Ripulita» is a participle, and «inabilita» is most often the noun."""
    is_a_participle = any(lemma.endswith("ire") for lemma in dictionary.lemmas(text))
    return text if is_a_participle else re.sub("(?<=[lv])ita$", "ità", text)


def _entry(text: str) -> dictionary.Entry | None:
    """No list holds every verb with every pronoun after it."""
    found = dictionary.entry(fold(text).rstrip("'")) or dictionary.entry(_PRONOUN.sub("", text))
    return found if found and (found.lemmas or (len(text) >= SHORTEST_UNVOUCHED and found.zipf >= 2)) else None


def rarity(text: str) -> float:
    """In nats: how much rarer it is than the words of everyday talk."""
    known = _dictionary().get(phones(text))
    return 2 * max(0.0, known.penalty - EVERYDAY) if known else UNLISTED_WORD + 2 - EVERYDAY


def like_a_known_word(sounds: Sounds) -> str | None:
    """The word, or common name, that these sounds fit nearly as well as they do the ear's own best guess."""
    heard = sounds.likeliest
    fits = [(sounds.fit(term.sounds)[0], term) for term in words_near(heard, len(heard) // 3)]
    close = [(cost + term.penalty / 2, term.text) for cost, term in fits if cost < NEARLY]
    return min(close)[1] if close else None


def words_near(phones: str, slips: int) -> list[Term]:
    near = process.extract(phones, _all_sounds(), scorer=Levenshtein.distance, score_cutoff=slips, limit=40)
    return [_dictionary()[found] for found, _, _ in near]


@cache
def _all_sounds() -> list[str]:
    return list(_dictionary())


def spelling_of(sounds: str) -> str | None:
    """The commonest word that sounds so. The ear cannot tell «Rosi» from «Rossi»."""
    return known.text if (known := _dictionary().get(sounds)) else None


def accented(text: str, alone: bool) -> str:
    """The lists of phrases are written without accents."""
    if text in ("c'e", "si") and (alone or text != "si"):
        return {"c'e": "c'è", "si": "sì"}[text]
    common = spelling_of(phones(text))
    return common if common and len(text) > 2 and fold(common) == text else text


@cache
def _dictionary() -> dict[str, Term]:
    """By their sounds, so that of words that sound the same the commonest stands for all."""
    return kept("words", (), _commonest)


def _commonest() -> dict[str, Term]:
    import wordfreq  # It is slow to import, and seldom needed.

    found: dict[str, Term] = {}
    for text, share in wordfreq.get_frequency_dict("it", "small").items():
        if text in _IRREGULAR or (_ITALIAN.fullmatch(text) and not _is_a_scrap(text)):
            sounds = phones(text)
            if sounds not in found and (text.endswith("esimo") or not digits_of(fold(text))):
                cost = max(CHEAPEST, -RARITY * math.log(share))
                cost -= max(0.0, cost - EVERYDAY) / 2  # A word that is rare in print may be the subject of a call.
                found[sounds] = _term(text, cost)
    for text in " ".join(
        tomllib.loads(Path(__file__).with_name("railway_words.toml").read_text("utf-8")).values()
    ).split():
        known = found.get(sounds := phones(text))
        found[sounds] = known if known and known.penalty < RAILWAY_WORD else _term(text, RAILWAY_WORD)
    return found


def _is_a_scrap(text: str) -> bool:
    """The list holds initials, loans and halves of words. Short ones would pass any mishearing for a real word."""
    if len(text) > LONGEST_SCRAP or not text.isascii() or dictionary.lemmas(text) or text in small_talk_words():
        return False
    return len(text) < LONGEST_SCRAP or text[-1] not in "aeiou"


def _term(text: str, cost: float) -> Term:
    return Term(text, text, phones(text), terms.plain_key(text, phones(text)), Kind.ORDINARY, cost)
