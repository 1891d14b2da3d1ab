"""Italian spelling as sounds, one character each. Doubled consonants count once, and stress is ignored."""

import re
from functools import lru_cache

from phrasebook.sound import fold

PHONES = "_aeioubdfgklmnprstvzCGLNS"
"""The first is silence, or a sound going on."""

_SPELLINGS = [
    (re.compile(pattern), phones)
    for pattern, phones in (
        (r"[^a-z]", ""),
        (r"[jy]", "i"),
        (r"w", "v"),
        (r"x", "ks"),
        (r"gli(?=[aeou])|gl(?=i)", "L"),
        (r"gn", "N"),
        (r"sci(?=[aeou])|sc(?=[ei])", "S"),
        (r"c+i(?=[aeou])|c+(?=[ei])", "C"),
        (r"g+i(?=[aeou])|g+(?=[ei])", "G"),
        (r"[cq]", "k"),
        (r"h", ""),
        (r"(.)\1+", r"\1"),
    )
]
_LETTERS = [
    (re.compile(pattern), letters)
    for pattern, letters in (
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
]


@lru_cache(maxsize=20_000)
def phones(spoken: str) -> str:
    words = fold(spoken).split()
    if len(words) != 1:
        return "".join(map(phones, words))
    (word,) = words
    for pattern, replacement in _SPELLINGS:
        word = pattern.sub(replacement, word)
    return word


def written(sounds: str) -> str:
    """A plain Italian spelling of some phones."""
    for pattern, letters in _LETTERS:
        sounds = pattern.sub(letters, sounds)
    return sounds
