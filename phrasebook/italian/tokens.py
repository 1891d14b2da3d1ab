"""Defines `Word`, which is the input, and `Token`, which the matcher reads, and splits words into tokens."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from phrasebook.italian.phonetics import fold
from phrasebook.italian.vocabulary import vocabulary

UNINTELLIGIBLE = "…?"
"""A recogniser writes this, as an unsure word, for speech that it could not make out or a gap that may hide a word."""
GAP = "…"
"""The token for speech that was not made out: an unsure word with no letter or digit in it."""


class Word(NamedTuple):
    """A word as typed or as heard."""

    text: str
    start: float | None = None
    end: float | None = None
    sure: bool = True
    """False if the recogniser could not tell this word from an alternative."""
    doubt: str | None = None
    """Why it is not sure, if that is known: "noise", "echo", "overlap", "cut" or "lost"."""
    by_ear: bool = False
    """True if it is in no list of words, and so is spelt as it sounded."""
    said: str | None = None
    """How it was said, where it is written otherwise: «due uno nove uno quattro» for 21914."""
    rivals: tuple[str, ...] = ()
    """The other words that it may have been. For a sure word, these are the runners-up that came too close for a
    speaker to be blamed for a difference.
    """
    confidence: float | None = None
    """The probability that it was heard right, where the recogniser gives one."""


class Pause(IntEnum):
    NONE = 0
    COMMA = 1
    STOP = 2


@dataclass(slots=True)
class Token:
    """A normalised word, number or symbol, as the matcher reads it."""

    word: str
    """The normalised form: folded, with digits for a number, a capital for a letter, and one word for all synonyms."""
    text: str
    first: int
    last: int
    """The token came from `words[first:last + 1]`."""
    sure: bool = True
    punctuation: str = ""
    """The punctuation after it."""
    no_space_after: bool = False
    """True if the next token follows with no space, as in 20/03."""
    letter: str | None = None
    near_words: tuple[str, ...] = ()
    """The known words that this unknown one may be a misspelling or an abbreviation of."""
    verb_forms: tuple[str, ...] = ()
    """The formulas' verbs that it may be another form of."""
    known: bool = False
    """True if it is a number, a letter, or a word of the phrasebook."""
    is_stop_word: bool = False
    """True for an article, a preposition or the like, which may be left out of a formula."""
    is_small_talk_word: bool = False
    """True if it occurs in small talk and in no formula. That makes it cheap to skip, but never harmless by itself."""

    @property
    def number(self) -> bool:
        return self.word.isdigit() and self.word.isascii()

    @property
    def is_skippable(self) -> bool:
        """Returns whether the matcher may skip it at little or no cost."""
        return self.is_stop_word or self.is_small_talk_word

    @property
    def is_capitalised(self) -> bool:
        return self.text.istitle() and len(self.text) > 1

    @property
    def is_significant(self) -> bool:
        """Returns whether it is a number, a letter, or a word that can give or change an order."""
        return self.number or self.word.isupper() or self.word in vocabulary().decisive

    @property
    def symbol(self) -> bool:
        return self.word != GAP and not self.word[0].isalnum()

    @property
    def trails_off(self) -> bool:
        return ".." in self.punctuation or self.punctuation.endswith("-")

    @property
    def ends_a_sentence(self) -> bool:
        return not self.no_space_after and not self.trails_off and any(stop in self.punctuation for stop in ".!?")

    @property
    def space(self) -> str:
        """Returns the punctuation and space that are written between this token and the next."""
        if self.punctuation.endswith("("):
            return f"{self.punctuation[:-1]} ("
        return self.punctuation if self.no_space_after else f"{self.punctuation} "

    @property
    def pause(self) -> Pause:
        if self.no_space_after or not self.punctuation:
            return Pause.NONE
        return (
            Pause.STOP
            if _STOPS.intersection(self.punctuation)
            else Pause.COMMA
            if "," in self.punctuation
            else Pause.NONE
        )


_STOPS = frozenset(".:;!?(")
_SYMBOLS = "+<=>~%&±¬×÷\u2190-\u2bff\U0001f000-\U0001f3fa\U0001f400-\U0001faff"
"""Signs, arrows and emoji, less the skin tones. Unlike punctuation, they can change an order."""
_OVERLAYS = "\u0334-\u0338\u20d2\u20d3\u20e0\u20e5"
"""These strike out the character before them."""
_RIGHT_TO_LEFT = "\u061c\u200f\u202b\u202e\u2067"
"""These change the order in which the text after them is shown."""
_SIGNS = _SYMBOLS + _OVERLAYS + _RIGHT_TO_LEFT
_PIECE = re.compile(rf"([0-9]+|\d|[{_SIGNS}]|[^\W\d_]+)((?:[^\w{_SIGNS}]|_)*)")
_LONGEST_FIGURE = 20
_UNREADABLE = "¤"
"""The symbol that stands for a numeral of another script, or a figure too long to be any item."""
_DEGREE_SIGNS = str.maketrans("ºª", "°°")


def tokenize(words: Sequence[Word]) -> list[Token]:
    """Splits words into tokens at punctuation, and between letters and digits."""
    tokens: list[Token] = []
    for index, word in enumerate(words):
        pieces = _pieces(word.text)
        if not pieces and not word.sure:
            tokens.append(Token(GAP, word.text, index, index, sure=False))
        elif tokens and (not pieces or word.text[0] == "("):
            tokens[-1].punctuation += "(" if pieces else word.text
        for folded, text, mark, glued in pieces:
            tokens.append(Token(folded, text, index, index, word.sure, mark, glued))
    return tokens


def merge_tokens(run: Sequence[Token], *words: str) -> list[Token]:
    """Returns tokens for `words` that replace the tokens of `run`, and keep their place in the message."""
    sure, text = (run[0].sure, run[0].text) if len(run) == 1 else (all(token.sure for token in run), as_written(run))
    tokens = [Token(word, text if len(words) == 1 else word, run[0].first, run[-1].last, sure) for word in words]
    tokens[-1].punctuation, tokens[-1].no_space_after = run[-1].punctuation, run[-1].no_space_after
    return tokens


def rewrite_tokens(
    tokens: list[Token],
    starts: Iterable[int],
    rewrite: Callable[[list[Token], int], tuple[int, tuple[str, ...]] | None],
) -> list[Token]:
    """Replaces runs of tokens.

    `rewrite` is called with the tokens and each of the `starts`, and returns how many tokens to replace there and with
    which words.
    """
    result: list[Token] = []
    done = 0
    for index in starts:
        if index >= done and (found := rewrite(tokens, index)):
            size, words = found
            result += [*tokens[done:index], *merge_tokens(tokens[index : index + size], *words)]
            done = index + size
    return result + tokens[done:]


def as_written(tokens: Sequence[Token]) -> str:
    return "".join(token.text + token.space for token in tokens[:-1]) + tokens[-1].text


@lru_cache(maxsize=50_000)
def _pieces(text: str) -> tuple[tuple[str, str, str, bool], ...]:
    found = _PIECE.findall(normalize("NFKC", text.translate(_DEGREE_SIGNS)))
    return tuple((_word_of(piece), piece, mark, index < len(found) - 1) for index, (piece, mark) in enumerate(found))


def _word_of(piece: str) -> str:
    if piece.isalpha():
        return fold(piece) or _UNREADABLE
    if piece.isascii():
        return "piu" if piece == "+" else piece if len(piece) <= _LONGEST_FIGURE else _UNREADABLE
    return _UNREADABLE if any(map(str.isalnum, piece)) else piece
