"""Finds people's names in text, in any case and with any accents, and masks them."""

import re
from collections.abc import Iterable, Iterator
from itertools import permutations
from typing import NamedTuple

from assistant.desk.staff.name_comparison import SURNAME_PARTICLES
from phrasebook.italian import dictionary
from phrasebook.italian.phonetics import fold

MASK = "[…]"
EVERYDAY = 5.0
"""A Zipf frequency. A word as common as «piano» or «bene» is taken for a name only if it has a capital."""
SHORTEST_NUMBER = 6
"""A shorter staff number cannot be told from a train's."""

Phrase = tuple[str, ...]
"""Words in lower case, without accents."""

_WORD = re.compile(r"(?:[^\W_]|[\u0300-\u036f])+")
_JOINS = re.compile(r"(?<=[a-zà-ÿ])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)")
_PARTICLES = {particle.strip("'") for particle in SURNAME_PARTICLES}
_LATIN_1 = bytes(ord(plain) if len(plain := fold(chr(code))) == 1 and plain.isascii() else code for code in range(256))
_BEYOND_LATIN_1 = re.compile(r"[\u0100-\u02af\u0370-\u1fff\u2c00-\ufdff]")
"""Matches letters outside Latin-1. Combining accents and punctuation may simply be dropped."""


class Mention(NamedTuple):
    start: int
    end: int
    context: Phrase
    """The word before the name, followed by the name's own words."""


def words_of(text: str) -> Phrase:
    return tuple(_WORD.findall(fold(text)))


def phrases_of(name: str) -> set[Phrase]:
    """Returns the ways to write a name: whole, in either order, by two of its parts, or by one.

    «De Luca» is one part.
    """
    parts: list[Phrase] = []
    for word in words_of(name):
        if parts and parts[-1][-1] in _PARTICLES:
            parts[-1] += (word,)
        elif len(word) > 1 or word in _PARTICLES:
            parts.append((word,))
    turned = (parts[cut:] + parts[:cut] for cut in range(len(parts)))
    runs = [*turned, *permutations(parts, 2), *([part] for part in parts if not part[0].isdigit())]
    phrases = {tuple(word for part in run for word in part) for run in runs}
    return phrases | {("".join(phrase),) for phrase in phrases}


def number_phrases(number: str | None) -> set[Phrase]:
    return {words_of(number)} if number and len("".join(words_of(number))) >= SHORTEST_NUMBER else set()


class Names:
    def __init__(self, phrases: Iterable[Phrase] = ()) -> None:
        self.phrases: set[Phrase] = set()
        self.spared: set[Phrase] = set()
        """The contexts in which a name is a place or a word of a formula, such as «supero rosso»."""
        self._openers: set[str] = set()
        self._longest = 0
        self._needles: list[list[bytes]] | None = None
        self.add(phrases)

    def add(self, phrases: Iterable[Phrase]) -> None:
        for phrase in filter(None, phrases):
            self.phrases.add(phrase)
            self._openers.add(phrase[0])
            self._longest, self._needles = max(self._longest, len(phrase)), None

    def find(self, text: str) -> Iterator[Mention]:
        """Yields each mention of a name, taking the longest match at each position."""
        if self._openers.isdisjoint(words_of(text)):
            return
        found = list(_WORD.finditer(text))
        words, place = [fold(word[0]) for word in found], 0
        while place < len(words):
            runs = (tuple(words[place : place + size]) for size in range(self._longest, 0, -1))
            phrase = next((run for run in runs if run in self.phrases), ()) if words[place] in self._openers else ()
            context = (words[place - 1] if place else "", *phrase)
            if phrase and context not in self.spared and not (len(phrase) == 1 and _is_everyday(found[place][0])):
                yield Mention(found[place].start(), found[place + len(phrase) - 1].end(), context)
            place += len(phrase) or 1

    def occur_in(self, text: str) -> bool:
        return any(self.find(text))

    def occur_in_label(self, label: str) -> bool:
        """Searches a label, such as a file's name, in which capitals mean nothing and words may run together."""
        return self.occur_in(label.title()) or self.occur_in(_JOINS.sub(" ", label).title())

    def mask(self, text: str) -> str:
        """Masks the names. The number of words stays the same, since items are located by their position in a turn."""
        for start, end, _ in reversed(list(self.find(text))):
            text = text[:start] + re.sub(r"\S+", MASK, text[start:end]) + text[end:]
        return text

    def may_occur_in(self, text: str) -> bool:
        """A prefilter that is fast enough for every entry of a logbook. It may give false positives."""
        if self._needles is None:
            self._needles = _needles(self.phrases)
        plain = _folded_quickly(text)
        return any(all(word in plain for word in needle) for needle in self._needles)


def _folded_quickly(text: str) -> bytes:
    latin = text.encode("latin-1", "ignore")
    if len(latin) < len(text) and _BEYOND_LATIN_1.search(text):
        return fold(text).encode()
    return latin.translate(_LATIN_1)


def _needles(phrases: set[Phrase]) -> list[list[bytes]]:
    """Returns the words to search for, leaving out a phrase that cannot occur unless a shorter one does."""
    kept: list[Phrase] = []
    for phrase in sorted(phrases, key=lambda phrase: (len("".join(phrase)), -len(phrase))):
        if not any(all(any(word in own for own in phrase) for word in shorter) for shorter in kept):
            kept.append(phrase)
    return [[word.encode() for word in sorted(phrase, key=len, reverse=True)] for phrase in kept]


def _is_everyday(word: str) -> bool:
    return word.islower() and (entry := dictionary.entry(fold(word))) is not None and entry.zipf >= EVERYDAY
