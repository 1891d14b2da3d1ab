"""Repairs words that were split or joined in the wrong place, such as "avvia impedita" or "per correndo"."""

from collections.abc import Iterable, Iterator, Set
from functools import cache, lru_cache
from itertools import takewhile

from rapidfuzz import process
from rapidfuzz.distance import OSA

from phrasebook.italian import dictionary
from phrasebook.italian.fuzzy_matching import are_opposites
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.phonetics import phonetic_key
from phrasebook.italian.tokens import Token, merge_tokens
from phrasebook.italian.vocabulary import Phrase, vocabulary

LONGEST_RUN = 3
SHORTEST_CONTENT_WORD = 3
LONGEST_NUMBER_FRAGMENT = 7
"""A number word with more letters than this is never a fragment of another word, as «tre» is of «treno»."""
LETTERS_PER_EDIT = 10
"""A run of words may have one wrong sound for every so many letters."""


class BoundaryFixer:
    def __init__(self, wordings: Iterable[Phrase], known: Set[str]) -> None:
        self._known = known
        self._runs = {
            wording[start : start + size]
            for wording in wordings
            for size in range(1, LONGEST_RUN + 1)
            for start in range(len(wording) - size + 1)
        }
        spelled = sorted(run for run in self._runs if all(word.isalpha() for word in run))
        self._by_sound = {phonetic_key(*run): run for run in spelled}
        self._plain = lru_cache(maxsize=50_000)(self._plain_uncached)
        self._long_sounds = cache(self._long_sounds_uncached)
        self._fixes = lru_cache(maxsize=50_000)(self._fixes_uncached)
        self._may_fix = lru_cache(maxsize=50_000)(
            lambda window: self._fixes(window, True) or self._fixes(window, False)
        )

    def _long_sounds_uncached(self, length: int, slack: int) -> list[str]:
        return [key for key, run in self._by_sound.items() if len(run) > 1 and abs(len(key) - length) <= slack]

    def fix_boundaries(self, tokens: list[Token]) -> list[Token]:
        words = [token.word for token in tokens]
        if not any(map(self._may_fix, self._windows(words))):
            return tokens
        for exact in (True, False):
            words = [token.word for token in tokens]
            starts = [index for index, heard in enumerate(self._windows(words)) if self._fixes(heard, exact)]
            repaired: list[Token] = []
            done = 0
            for index in starts:
                if index >= done and (found := self._fix_at(tokens, words, index, exact)):
                    repaired += [*tokens[done:index], *found[1]]
                    done = index + found[0]
            tokens = repaired + tokens[done:]
        return tokens

    def _windows(self, words: list[str]) -> Iterator[Phrase]:
        plain = tuple(map(self._plain, words))
        return (plain[start : start + LONGEST_RUN] for start in range(len(plain)))

    def _plain_uncached(self, word: str) -> str:
        """Replaces a number with "0". Numbers are never regrouped, and each new one would otherwise miss the cache."""
        long_number = len(word) > LONGEST_NUMBER_FRAGMENT and (word,) not in self._runs and digits_of(word)
        return word if word.isalpha() and not long_number else "0"

    def _fix_at(self, tokens: list[Token], words: list[str], index: int, exact: bool) -> tuple[int, list[Token]] | None:
        """Returns how many tokens to replace at this index and their replacement, or None to leave them."""
        for size, meant, doubtful in self._fixes(tuple(words[index : index + LONGEST_RUN]), exact):
            run = tokens[index : index + size]
            if not any(token.pause for token in run[:-1]) and (exact or not any(token.is_capitalised for token in run)):
                replacement = merge_tokens(run, *meant)
                for token in replacement:
                    token.sure &= token.word not in doubtful
                return size, replacement
        return None

    def _fixes_uncached(self, window: Phrase, exact: bool) -> list[tuple[int, Phrase, frozenset[str]]]:
        """Returns the ways to repair the first words of `window`, the longest first.

        It stops at a run that a formula already has.
        """
        heard = takewhile(lambda run: run not in self._runs, (window[:size] for size in range(len(window), 0, -1)))
        return [(len(run), *found) for run in heard if (found := self._fix(run, exact))]

    def _fix(self, heard: Phrase, exact: bool) -> tuple[Phrase, frozenset[str]] | None:
        """Returns the formula words that `heard` sounds like, and those that fuzzy matching may not decide."""
        if not all(word.isalpha() for word in heard):
            return None
        unknown = [word for word in heard if word not in self._known and digits_of(word) is None]
        if not exact and not unknown:
            return None
        key = phonetic_key(*heard)
        if exact:
            run = self._by_sound.get(key)
            # Known words are regrouped only on strong evidence: "la A" sounds just like "la".
            plausible = run and (unknown or (len(key) >= LETTERS_PER_EDIT and min(map(len, heard)) > 1))
            return (run, frozenset()) if run and plausible and not _loses_a_real_word(heard, run) else None
        if not (allowed := len(key) // LETTERS_PER_EDIT):
            return None
        found = process.extractOne(key, self._long_sounds(len(key), allowed), scorer=OSA.distance, score_cutoff=allowed)
        if found is None:
            return None
        run, decisive = self._by_sound[found[0]], vocabulary().decisive
        if any(word not in run and (word in decisive or digits_of(word)) for word in heard):
            return None
        # With the same boundaries it is an ordinary misspelling. An unsure sound must not become a word of its own.
        if len(run) == len(heard) or any(len(word) < SHORTEST_CONTENT_WORD and word not in heard for word in run):
            return None
        if _changes_a_real_word(heard, run) or any(are_opposites(one, other) for one in heard for other in run):
            return None
        return run, frozenset(word for word in run if word in decisive and phonetic_key(word) not in key)


def _loses_a_real_word(heard: Phrase, meant: Phrase) -> bool:
    """Returns whether the repair would wrongly remove a real word.

    «Avvia» may be «a via», but «ella» is not «e la», «cassa» is not «casa», and «ha applicazione» has one word more
    than «applicazione».
    """
    if not _changes_a_real_word(heard, meant):
        return False
    silent = any(phonetic_key(*heard[:at], *heard[at + 1 :]) == phonetic_key(*heard) for at in range(len(heard)))
    new = [word for word in meant if word not in heard]
    return silent or len(heard) == len(meant) or all(len(word) < SHORTEST_CONTENT_WORD for word in new)


def _changes_a_real_word(heard: Phrase, meant: Phrase) -> bool:
    return any(word not in meant and dictionary.is_established(word) for word in heard)
