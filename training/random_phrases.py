"""Generates the text for the synthetic voices: words in random order, so that the head learns sounds, not sentences."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from random import Random

import wordfreq
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from phrasebook.book import Book
from phrasebook.formulas.template import Text
from phrasebook.italian.letters import spell
from phrasebook.italian.numbers import MONTHS, in_words
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.spoken_form import speak_text
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.talk_phrases import small_talk_words

_ITALIAN = re.compile(r"(?!.*(?:[jkwxy]|[^cg]h|^h|oo|ee|ou))[a-zàèéìòù]+[aeiouàèéìòù]")
_CONFUSED = [1, 2, 3, 6, 7, 6, 7, 13, 16, 17, 23, 26, 27, 30, *range(60, 80, 3), 162, 177, 600, 700]
_SHORT = "non no o e il al dal del nel sul per con un ma se sì già più est ovest nord sud bis ter ehm eh tra qui là"
_REPLIES = "sì sì sì sì no no ehm ehm ehm bene alt fermo come cosa esatto"
_DIGITS, _NUMBERS = [*map(in_words, range(10))], [*map(in_words, (*range(10, 1000), *list(range(10, 100)) * 12))]
_LETTERS = [*map(spell, "aabbccddeefgiilmoopprrsstt")]
_LENGTHS = (1, 2, 3, 5, 7, 8, 9, 10, 12, 14)
"""The lengths of phrases, in words. A word said alone is drawn out, and a long phrase is hurried."""


def phrases(seed: str) -> Iterator[str]:
    rng = Random(seed)
    known, ordinary = _words()
    distinct = sorted(set(known))
    makers: dict[Callable[[], str], float] = {
        lambda: rng.choice(rng.choice([known, distinct])): 6.0,
        lambda: rng.choice(ordinary[: rng.choice([300, 3000, len(ordinary)])]): 6.0,
        lambda: rng.choice(_SHORT.split()) + rng.choice([",", "", "", ""]): 2.5,
        lambda: " ".join(in_words(rng.randrange(10)) + rng.choice([",", ""]) for _ in range(rng.randint(1, 3))): 2.0,
        lambda: in_words(rng.randrange(10, rng.choice([32, 100, 1000]))): 1.6,
        lambda: spell("".join(rng.choices("abcccddeefgilmmoopprrsstt", k=rng.randint(1, 3)))): 1.3,
        lambda: rng.choice(MONTHS): 0.4,
        lambda: in_words(rng.choice(_CONFUSED)) + rng.choice([",", "", ""]): 1.8,
    }
    while True:
        words = [make() for make in rng.choices(list(makers), list(makers.values()), k=rng.choice(_LENGTHS))]
        yield " ".join(words).rstrip(",") + rng.choice(",,..?")


def wide_phrases(seed: str) -> Iterator[str]:
    """Yields phrases of the words that `phrases` seldom uses: rare formula words, small talk, and long words."""
    rng = Random(seed)
    known, ordinary = _words()
    talk = sorted({word for word in ordinary[:6000] if fold(word) in small_talk_words()})
    mending = sorted({word for texts in vocabulary().corrections.values() for text in texts for word in text.split()})
    pools = (sorted(set(known)), known, talk, mending, ordinary[:2000], ordinary, _DIGITS, _NUMBERS, _LETTERS)
    while True:
        chosen = rng.choices(pools, [6, 2, 1.5, 0.4, 2, 3.5, 2.5, 1.6, 0.8], k=rng.choice(_LENGTHS[3:]))
        yield " ".join(rng.choice(pool) + "," * (rng.random() < 0.1) for pool in chosen).rstrip(",") + rng.choice(",.")


def close_phrases(seed: str) -> Iterator[str]:
    """Yields phrases with words that sound like formula words.

    Without them, the head would hear a formula's word in anything similar.
    """
    rng = Random(seed)
    known, ordinary = _words()
    neighbours, short = _neighbours(), [word for word in ordinary[:400] if len(phones(word)) <= 3]
    makers: dict[Callable[[], str], float] = {
        lambda: rng.choice(neighbours[rng.choice(list(neighbours))]): 5.0,
        lambda: f"{(word := rng.choice(list(neighbours)))}, {rng.choice(neighbours[word])}": 2.0,
        lambda: f"{rng.choice(short)} {rng.choice(known)}": 2.5,
        lambda: rng.choice(ordinary): 3.0,
        lambda: in_words(rng.choice([0, 0, *range(100, 1000, 100)]) + rng.randrange(60, 80)): 2.0,
        lambda: in_words(rng.choice(_CONFUSED)) + rng.choice([",", ""]): 1.5,
        lambda: rng.choice(_DIGITS) + rng.choice([",", ",", ""]): 3.0,
        lambda: rng.choice([*MONTHS, *_LETTERS]): 1.0,
    }
    while True:
        words = [make() for make in rng.choices(list(makers), list(makers.values()), k=rng.choice(_LENGTHS[2:7]))]
        yield " ".join(words).rstrip(",") + rng.choice(",.")


def lone_words(seed: str) -> Iterator[str]:
    """Yields one-word replies. These have no neighbours to share sounds with, and begin and end on a breath."""
    rng = Random(seed)
    while True:
        kinds = (_REPLIES.split(), _SHORT.split(), _DIGITS, [*map(spell, "bcdfgh")])
        yield rng.choice(rng.choices(kinds, [5, 2, 2, 1])[0]) + rng.choice(",..")


@cache
def _neighbours() -> dict[str, list[str]]:
    """Maps each of the phrasebook's words to the ordinary words that differ from it by a phone or two in the stem."""
    known, ordinary = _words()
    sounds, found = [*map(phones, ordinary)], {}
    for word in sorted(set(known)):
        own = phones(word)
        near = process.extract(own, sounds, scorer=Levenshtein.distance, score_cutoff=1 + (len(own) > 4), limit=12)
        if others := [ordinary[index] for other, _, index in near if len(own) > 3 and other[:-1] != own[:-1]]:
            found[word] = others
    return found


@cache
def _words() -> tuple[list[str], list[str]]:
    """Returns the phrasebook's words, and ordinary ones, the commonest first."""
    procedures = Book().procedures.values()
    nodes = (node for p in procedures for clause in p.clauses for node in p.nodes(clause.template))
    texts = {node.text for node in nodes if isinstance(node, Text)}
    known = sorted(word for text in texts for word in re.findall(r"[a-zàèéìòù']+", speak_text(text).lower()))
    return known, [word for word in wordfreq.top_n_list("it", 25_000) if _ITALIAN.fullmatch(word)]
