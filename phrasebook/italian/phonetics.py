"""Converts Italian spelling to phones and back, and computes a phonetic key that words of the same sound share."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from rapidfuzz.distance import OSA

PHONES = "_aeioubdfgklmnprstvzCGLNS"
"""Each character is one phone. Capitals stand for sounds that have no letter of their own. The first is the CTC blank:
silence, or a sound that is still going on.
"""


def rewriter(*rules: tuple[str, str]) -> Callable[[str], str]:
    """Returns a function that applies each pattern and its replacement to a text, in order."""
    compiled = [(re.compile(pattern), replacement) for pattern, replacement in rules]

    def rewrite(text: str) -> str:
        for pattern, replacement in compiled:
            text = pattern.sub(replacement, text)
        return text

    return rewrite


_FOREIGN_LETTERS = ((r"[jy]", "i"), (r"w", "v"), (r"x", "ks"))
_PALATALS = ((r"gli(?=[aeou])|gl(?=i)", "L"), (r"gn", "N"))
_NEARLY_PALATALS = ((r"li(?=[aeou])", "L"), (r"ni(?=[aeou])", "N"))
"""People spell «Sicilia» and «Siciglia» by the same sound, though a careful ear can tell them apart."""
_SOFT_AND_HARD = (
    (r"sci(?=[aeou])|sc(?=[ei])", "S"),
    (r"c+i(?=[aeou])|c+(?=[ei])", "C"),
    (r"g+i(?=[aeou])|g+(?=[ei])", "G"),
    (r"[cq]", "k"),
    (r"h", ""),
)
_DOUBLED = re.compile(r"([^0-9])\1+", re.IGNORECASE)

_to_key = lru_cache(maxsize=20_000)(rewriter(*_FOREIGN_LETTERS, *_PALATALS, *_NEARLY_PALATALS, *_SOFT_AND_HARD))
_to_phones = rewriter((r"[^a-z]", ""), *_FOREIGN_LETTERS, *_PALATALS, *_SOFT_AND_HARD, (r"(.)\1+", r"\1"))
_to_letters = rewriter(
    (r"([kg])(?=[ei])", r"\1h"),
    (r"ku(?=[aeio])", "qu"),
    (r"([CGSL])(?![ei])", r"\1i"),
    (r"Le", "Lie"),
    (r"[kC]", "c"),
    (r"G", "g"),
    (r"S", "sc"),
    (r"L", "gl"),
    (r"N", "gn"),
)


def fold(text: str) -> str:
    """Returns the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower()


@lru_cache(maxsize=20_000)
def phones(spoken: str) -> str:
    """Converts text to phones, one character each. A doubled consonant counts once, and stress is ignored."""
    return "".join(map(_to_phones, fold(spoken).split()))


def spell_phones(sounds: str) -> str:
    """Returns a plain Italian spelling of some phones."""
    return _to_letters(sounds)


@lru_cache(maxsize=50_000)
def phonetic_key(*words: str) -> str:
    """Returns one phonetic key for a run of folded words.

    It ignores the spaces, because recognisers often put word boundaries in the wrong place.
    """
    return _DOUBLED.sub(r"\1", "".join(map(_to_key, words)))


def max_edit_distance(key: str) -> int:
    """Returns how many wrong letters a word of this length may have and still be recognised."""
    return 0 if len(key) < 4 else 1 if len(key) < 9 else 2


def edit_distance(one: str, other: str) -> int:
    return OSA.distance(one, other)
