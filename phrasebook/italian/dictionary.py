"""Looks up whether a word is Italian, what its lemmas are, and how common it is.

The data is simplemma's dictionary and wordfreq's list. They take about a second to load, so they are joined once into
an index in the user's cache folder, which opens at once. Every word here is folded: it is in lower case and has no
accents.
"""

import os
from collections import defaultdict
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from math import log10
from pathlib import Path
from typing import Any, NamedTuple

from phrasebook.italian.phonetics import fold

RAREST = 1.5
"""The lowest frequency that is kept, since rarer words are mostly misprints. It is on the Zipf scale, where 3 is once
in a million words and 6 is once in a thousand.
"""
FAMILIAR = 3.0
"""A word this frequent is taken as real. wordfreq lists common misspellings too, but none is as common as this."""


class Entry(NamedTuple):
    zipf: float
    lemmas: tuple[str, ...]
    """It is empty for a word that only wordfreq lists: a name, an abbreviation, a loan, or an uninflected word."""

    @property
    def established(self) -> bool:
        """Returns whether it is surely a real word, and not a misspelling that wordfreq happens to list."""
        return bool(self.lemmas) or self.zipf >= FAMILIAR


@lru_cache(maxsize=50_000)
def entry(word: str) -> Entry | None:
    """Returns the word's frequency and lemmas, or None if it is not an Italian word."""
    if not (found := _index().get(word)):
        return None
    zipf, *lemmas = found[0].decode().split()
    return Entry(float(zipf), tuple(lemmas))


def lemmas(word: str) -> tuple[str, ...]:
    return found.lemmas if (found := entry(word)) else ()


def is_established(word: str) -> bool:
    return (found := entry(word)) is not None and found.established


def one_letter_away(word: str) -> list[str]:
    """Returns the established words that differ from this one by a letter that is added, dropped, changed or moved."""
    cuts = [(word[:at], word[at:]) for at in range(len(word) + 1)]
    edits = {left + right[1:] for left, right in cuts} | {a + b[1:2] + b[:1] + b[2:] for a, b in cuts}
    edits |= {left + new + right[skip:] for left, right in cuts for new in "abcdefghilmnopqrstuvz" for skip in (0, 1)}
    return sorted(edit for edit in edits - {word, ""} if edit in _index() and is_established(edit))


@cache
def _index() -> Any:
    from marisa_trie import BytesTrie
    from platformdirs import user_cache_path

    path = user_cache_path("inteso") / f"italian-{_index_version()}.marisa"
    with suppress(OSError, RuntimeError):
        return BytesTrie().mmap(str(path))
    index = BytesTrie(_index_entries())
    with suppress(OSError, RuntimeError):  # If the cache is not writable, each run builds its own index.
        path.parent.mkdir(parents=True, exist_ok=True)
        index.save(str(draft := path.with_suffix(f".{os.getpid()}")))
        draft.replace(path)
    return index


def _index_version() -> str:
    """Returns a stamp that changes when either library or this file does.

    It uses the files' times, because asking for the libraries' versions would take longer than a look-up.
    """
    origins = [spec.origin for spec in map(find_spec, ("simplemma", "wordfreq")) if spec and spec.origin]
    stamps = [Path(origin).stat().st_mtime_ns for origin in origins]
    return f"{hash((*stamps, Path(__file__).stat().st_size)) & 0xFFFFFFFF:08x}"


def _index_entries() -> list[tuple[str, bytes]]:
    from simplemma.strategies import DefaultDictionaryFactory
    from wordfreq import get_frequency_dict

    found: defaultdict[str, set[str]] = defaultdict(set)
    for form, lemma in DefaultDictionaryFactory().get_dictionary("it").items():
        if form.islower() and form.isalpha() and lemma.isalpha():
            found[fold(form)].add(fold(lemma))
    zipfs: dict[str, float] = {}
    for form, share in get_frequency_dict("it", "large").items():  # The commonest come first.
        if form.isalpha() and ((zipf := 9 + log10(share)) >= RAREST or fold(form) in found):
            zipfs.setdefault(fold(form), zipf)
    return [
        (word, " ".join([f"{zipfs.get(word, 0):.1f}", *sorted(found.get(word, ()))]).encode())
        for word in found.keys() | zipfs.keys()
    ]
