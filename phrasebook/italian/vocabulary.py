"""Loads the word lists of `data/vocabulary.toml`: stop words, fillers, negations, synonyms and so on."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

Phrase = tuple[str, ...]

_HESITATION = re.compile(r"e+h+m*|e{2,}m*|e+m+|[aou]+h+m*|m+h+|h+m+|m{3,}")


@lru_cache(maxsize=20_000)
def _is_a_hesitation(word: str) -> bool:
    return _HESITATION.fullmatch(word) is not None


class Phrases:
    """Finds any of a list of fixed phrases in a text. It prefers the longest phrase at each position."""

    def __init__(self, phrases: Iterable[Phrase]) -> None:
        self._by_first: dict[str, list[Phrase]] = {}
        for phrase in sorted(set(phrases), key=len, reverse=True):
            self._by_first.setdefault(phrase[0], []).append(phrase)

    def at(self, words: Sequence[str], start: int) -> Phrase | None:
        for phrase in self._by_first.get(words[start], ()):
            if len(phrase) == 1 or tuple(words[start : start + len(phrase)]) == phrase:
                return phrase
        return None

    def starts(self, words: Sequence[str]) -> list[int]:
        return [start for start, word in enumerate(words) if word in self._by_first]

    def find(self, words: Sequence[str]) -> list[range]:
        if self._by_first.keys().isdisjoint(words):
            return []
        return [range(start, start + len(phrase)) for start in self.starts(words) if (phrase := self.at(words, start))]


@dataclass(frozen=True)
class Vocabulary:
    """The word lists.

    `vocabulary.toml` explains each under the same name, except that `stop_words` is `light` there.
    """

    fillers: frozenset[str]
    stop_words: frozenset[str]
    particles: frozenset[str]
    negations: frozenset[str]
    rivals: dict[str, tuple[str, ...]]
    decisive: frozenset[str]
    """Words that give or change an order."""
    qualifiers: frozenset[str]
    never_guessed: frozenset[str]
    everyday: frozenset[str]
    units: frozenset[str]
    free_links: frozenset[str]
    placing_links: frozenset[str]
    letter_cues: frozenset[str]
    acronyms: frozenset[str]
    counted: frozenset[str]
    articles: frozenset[str]
    roles: frozenset[str]
    saints: frozenset[str]
    open_names: frozenset[str]
    name_words: frozenset[str]
    also_names: frozenset[str]
    announce_place: frozenset[str]
    announce_time: frozenset[str]
    announce_km: frozenset[str]
    announce_form: frozenset[str]
    announce_text: frozenset[str]
    announce_signature: frozenset[str]
    announce_receipt: frozenset[str]
    announce_echo: frozenset[str]
    label_cue: str
    side_names: dict[str, str]
    verbs_of_nouns: dict[str, str]
    corrections: dict[str, list[str]]
    cues: dict[str, list[str]]
    synonyms: dict[str, list[str]]

    @cached_property
    def chatter(self) -> tuple[str, ...]:
        """Returns the commonest phrases of small talk."""
        return tuple(
            tomllib.loads((Path(__file__).parents[1] / "data" / "small_talk.toml").read_text("utf-8"))["commonest"]
        )

    def is_filler(self, word: str) -> bool:
        return word in self.fillers or _is_a_hesitation(word)


@cache
def vocabulary() -> Vocabulary:
    data: dict[str, Any] = tomllib.loads((Path(__file__).parents[1] / "data" / "vocabulary.toml").read_text("utf-8"))
    rivals: dict[str, tuple[str, ...]] = {}
    for row in data.pop("rivals"):
        for word in row:
            rivals[word] = (*rivals.get(word, ()), *(other for other in row if other != word))
    said = ("{}o", "{}{}te", "{}{}re", "{}{}to")
    verbs = {form.format(verb[:-3], verb[-3]) for verb in data.pop("order_verbs") for form in said} - {"fermo"}
    decisive = frozenset([*rivals, *data["negations"], *data.pop("order_nouns"), *verbs])
    data["never_guessed"] = [*data.pop("sides"), *data["negations"]]
    data |= {name: frozenset(value) for name, value in data.items() if isinstance(value, list)}
    return Vocabulary(rivals=rivals, decisive=decisive, stop_words=data.pop("light"), **data)
