"""The weight of words, from `data/vocabulary.toml`."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

Phrase = tuple[str, ...]

_HESITATION = re.compile(r"e+h+m*|e{2,}m*|e+m+|[aou]+h+m*|m+h+|h+m+|m{3,}")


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
        for start in [start for start, word in enumerate(words) if word in self._by_first]:
            if phrase := self.at(words, start):
                yield range(start, start + len(phrase))


@dataclass(frozen=True)
class Vocabulary:
    """The file explains each list."""

    fillers: frozenset[str]
    light: frozenset[str]
    particles: frozenset[str]
    negations: frozenset[str]
    rivals: dict[str, tuple[str, ...]]
    decisive: frozenset[str]
    """Never harmless when added."""
    exact: frozenset[str]
    """Never decided by fuzzy matching."""
    small_talk_too: frozenset[str]
    letter_cues: frozenset[str]
    acronyms: frozenset[str]
    counted: frozenset[str]
    articles: frozenset[str]
    roles: frozenset[str]
    saints: frozenset[str]
    open_names: frozenset[str]
    also_names: frozenset[str]
    announce_place: frozenset[str]
    announce_time: frozenset[str]
    announce_km: frozenset[str]
    announce_text: frozenset[str]
    announce_signature: frozenset[str]
    announce_receipt: frozenset[str]
    announce_echo: frozenset[str]
    label_cue: str
    chatter: tuple[str, ...]
    asides: tuple[str, ...]
    corrections: dict[str, list[str]]
    cues: dict[str, list[str]]
    synonyms: dict[str, list[str]]

    def is_filler(self, word: str) -> bool:
        return word in self.fillers or _HESITATION.fullmatch(word) is not None


@cache
def vocabulary() -> Vocabulary:
    data: dict[str, Any] = tomllib.loads((Path(__file__).parents[1] / "data" / "vocabulary.toml").read_text("utf-8"))
    rivals: dict[str, tuple[str, ...]] = {}
    for row in data.pop("rivals"):
        for word in row:
            rivals[word] = (*rivals.get(word, ()), *(other for other in row if other != word))
    decisive = frozenset([*rivals, *data["negations"], *data.pop("orders")])
    exact = decisive - frozenset(data.pop("unmistakable"))
    data |= {name: tuple(data[name]) for name in ("chatter", "asides")}
    data |= {name: frozenset(value) for name, value in data.items() if isinstance(value, list)}
    return Vocabulary(rivals=rivals, decisive=decisive, exact=exact, **data)
