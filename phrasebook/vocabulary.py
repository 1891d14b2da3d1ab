"""The weight of words, from `data/vocabulary.toml`."""

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

Phrase = tuple[str, ...]


class Phrases:
    """Finds runs of words, the longest first."""

    def __init__(self, phrases: Iterable[Phrase]) -> None:
        self._by_first: dict[str, list[Phrase]] = {}
        for phrase in sorted(set(phrases), key=len, reverse=True):
            self._by_first.setdefault(phrase[0], []).append(phrase)

    def at(self, words: Sequence[str], start: int) -> Phrase | None:
        for phrase in self._by_first.get(words[start], ()):
            if len(phrase) == 1 or tuple(words[start : start + len(phrase)]) == phrase:
                return phrase
        return None

    def find(self, words: Sequence[str]) -> Iterator[range]:
        for start, word in enumerate(words):
            if word in self._by_first and (phrase := self.at(words, start)):
                yield range(start, start + len(phrase))


@dataclass(frozen=True)
class Vocabulary:
    fillers: frozenset[str]
    light: frozenset[str]
    particles: frozenset[str]
    negations: frozenset[str]
    rivals: dict[str, tuple[str, ...]]
    decisive: frozenset[str]
    """Never decided by fuzzy matching, and never harmless when added."""
    letter_cues: frozenset[str]
    acronyms: frozenset[str]
    chatter: list[str]
    corrections: dict[str, list[str]]
    cues: dict[str, list[str]]
    synonyms: dict[str, list[str]]


@cache
def vocabulary() -> Vocabulary:
    data: dict[str, Any] = tomllib.loads((Path(__file__).parent / "data" / "vocabulary.toml").read_text("utf-8"))
    rivals: dict[str, tuple[str, ...]] = {}
    for row in data.pop("rivals"):
        for word in row:
            rivals[word] = (*rivals.get(word, ()), *(other for other in row if other != word))
    decisive = frozenset([*rivals, *data["negations"], *data.pop("orders")])
    for name in ("fillers", "light", "particles", "negations", "letter_cues", "acronyms"):
        data[name] = frozenset(data[name])
    return Vocabulary(rivals=rivals, decisive=decisive, **data)
