"""How Italian words sound, so that two spellings of one sound compare equal."""

import re
import unicodedata
from functools import lru_cache

from rapidfuzz.distance import OSA

# In order. Capitals stand for sounds that have no letter of their own.
_SOUNDS = [
    (re.compile(pattern), sound)
    for pattern, sound in (
        (r"[jy]", "i"),
        (r"w", "v"),
        (r"x", "ks"),
        (r"gli(?=[aeou])|gl(?=i)|li(?=[aeou])", "L"),
        (r"gn|ni(?=[aeou])", "N"),
        (r"sci(?=[aou])|sc(?=[ei])", "S"),
        (r"c+i(?=[aeou])|c+(?=[ei])", "C"),
        (r"g+i(?=[aeou])|g+(?=[ei])", "G"),
        (r"[cq]", "k"),
        (r"h", ""),
    )
]
_DOUBLED = re.compile(r"([^0-9])\1+", re.IGNORECASE)


def fold(text: str) -> str:
    """Lower case, without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower()


@lru_cache(maxsize=50_000)
def sound(*words: str) -> str:
    """One key for a run of folded words: recognisers often put the borders in the wrong place."""
    if len(words) > 1:
        return _DOUBLED.sub(r"\1", "".join(sound(word) for word in words))
    key = "".join(words)
    for pattern, replacement in _SOUNDS:
        key = pattern.sub(replacement, key)
    return _DOUBLED.sub(r"\1", key)


def slips_allowed(key: str) -> int:
    """How many wrong letters still leave a word recognisable."""
    return 0 if len(key) < 4 else 1 if len(key) < 9 else 2


def slips(one: str, other: str) -> int:
    return OSA.distance(one, other)
