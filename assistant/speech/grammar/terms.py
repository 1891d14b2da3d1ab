"""The words of the grammar: what each is written as, what it means, how it sounds, and how Whisper may spell it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.italian.aloud import speak_text
from phrasebook.italian.letters import spell
from phrasebook.italian.numbers import MONTHS, in_words
from phrasebook.italian.sounds import phones
from phrasebook.italian.vocabulary import vocabulary

CODE_NOT_ON_THE_LINE = 3.0


@dataclass(frozen=True, eq=False)
class Term:
    text: str
    key: str = ""
    """Two readings are rivals when their keys differ. A word that carries no meaning has none."""
    spoken: tuple[str, ...] = ()
    """The ways to say it, in plain letters."""
    spellings: tuple[str, ...] = ()
    penalty: float = 0.0
    is_value: bool = False
    incidental: bool = False
    """Doubt about it cannot change a verdict."""
    small_talk: bool = False
    unknown: bool = False
    """It stands for any words at all."""

    @cached_property
    def sounds(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(phones, self.spoken))) or ("",)

    @property
    def identity(self) -> tuple[str, str]:
        """What "Treno" in one formula and "treno" in another have in common."""
        return self.key, self.sounds[0]

    @property
    def is_mark(self) -> bool:
        return self.text in (",", ".", ":")


@dataclass(frozen=True, eq=False)
class Terms:
    """Any one of these."""

    terms: tuple[Term, ...]

    @cached_property
    def identities(self) -> frozenset[tuple[str, str]]:
        return frozenset(term.identity for term in self.terms)


END = Terms((Term("", "$"),))
NEW_MESSAGE = Terms((Term("", "¶"),))
UNKNOWN = Term("", "?", unknown=True)
NEGATION = Term("non", "non|", ("non",), ("non",), is_value=True)
ANY_WORDS = Terms((Term("", "?", unknown=True),))
ANY_NAME = Terms((Term("", "?", unknown=True, is_value=True),))


@cache
def mark(text: str) -> Terms:
    return Terms((Term(text),))


@cache
def numbers(lowest: int, highest: int) -> Terms:
    return Terms(tuple(map(_number, range(lowest, highest + 1))))


@cache
def _number(number: int) -> Term:
    # Whisper spells short words more faithfully than one long one: "trecento trenta sette".
    unit = number % 10 if number % 100 > 20 and number % 10 not in (1, 8) else 0
    parts = (number // 1000 * 1000, number % 1000 // 100 * 100, number % 100 - unit, unit)
    apart = " ".join(_in_words(part) for part in parts if part) or "zero"
    joined = apart.replace(" ", "").replace("centootta", "centotta")
    spoken = (joined, _digit_by_digit(str(number))) if number > 99 else (joined,)
    return Term(str(number), f"{number}|", spoken, tuple(dict.fromkeys([str(number), apart, joined])), is_value=True)


@cache
def padded(highest: int, width: int) -> Terms:
    """Numbers written with leading zeros, as the metres of 175+057 are. The zeros may be said or not."""
    terms = []
    for term in numbers(0, highest).terms:
        text = term.text.zfill(width)
        zeros = "zero " * (width - len(term.text))
        spoken = (zeros + term.spoken[0], _digit_by_digit(text), *term.spoken)
        terms.append(replace(term, text=text, spoken=spoken, spellings=(text, zeros + term.spellings[1])))
    return Terms(tuple(terms))


def _digit_by_digit(digits: str) -> str:
    return " ".join(_in_words(int(digit)) for digit in digits)


_in_words = cache(in_words)


@cache
def values(*texts: str) -> Terms:
    return Terms(tuple(Term(text, f"{text}|", (speak_text(text),), (text,), is_value=True) for text in texts))


@cache
def lettered(*labels: str) -> Terms:
    """In a list, what sounds like E is far more often the word for "and"."""
    return Terms(tuple(replace(term, penalty=5.0 * (term.text == "E")) for term in values(*labels).terms))


class Vocabulary:
    def __init__(self, book: Book, on_line: Sequence[Procedure]) -> None:
        self._book = book
        self.word = cache(self._word)
        # Digits and groups have open keys, so that 8, 6 and "ottantasei" are one reading.
        self.digits = Terms(
            tuple(Term(str(d), str(d), (in_words(d),), (str(d), in_words(d)), is_value=True) for d in range(10))
        )
        groups = map(_number, [*range(10, 1000), *range(1000, 100_000, 1000)])
        self.groups = Terms(
            tuple(Term(n.spoken[0], n.text, n.spoken[:1], n.spellings[1:], is_value=True) for n in groups)
        )
        self.months, self.letters, self.places = values(*MONTHS), values(*"ABCDEP"), values(*book.places.names)
        self.row_letters = Terms(tuple(replace(term, incidental=True) for term in values(*"ABCDE").terms))
        self.codes = Terms(tuple(self._codes({procedure.id for procedure in on_line})))
        self.corrections = values(*(text for text in vocabulary().corrections["sure"] if len(text) > 3))
        links = sorted(word for word in vocabulary().light if 1 < len(word) < 4 and word.isalpha() and word[0] != "k")
        self.links = Terms(tuple(Term(word, "", (word,), (word,), small_talk=True) for word in links))
        cues = (text for texts in vocabulary().cues.values() for text in texts)
        phrases = dict.fromkeys(text for text in (*vocabulary().chatter, *cues) if not re.search(r"\b\w\b", text))
        self.chatter = Terms(
            tuple(
                Term(text, f"{text}|", (text,), (text,), incidental=True, small_talk=True)
                for text in phrases
                if len(text) > 3
            )
        )

    def is_negation(self, written: str) -> bool:
        return self._canonical(written) in vocabulary().negations

    def is_decisive(self, written: str) -> bool:
        word = self._canonical(written)
        return word in vocabulary().decisive or word.isdigit() or (len(written) == 1 and written.isupper())

    def rivals(self, written: str) -> list[Terms]:
        if written.isdigit():
            return [numbers(1, 300)]
        if len(written) == 1 and written.isupper():
            return [self.letters]
        stem, apostrophe, _ = written.rpartition("'")
        return [self.word(stem + apostrophe + rival) for rival in vocabulary().rivals.get(self._canonical(written), ())]

    def _canonical(self, written: str) -> str:
        return "".join(token.word for token in self._book.lexicon.wording(written)[-1:])

    def _word(self, written: str, incidental: bool = False) -> Terms:
        if written.isdigit():
            return numbers(int(written), int(written))
        meaning = [token.word for token in self._book.lexicon.wording(written) if not token.light]
        key = f"{written}|" if len(written) == 1 and written.isupper() else "".join(f"{word}|" for word in meaning)
        spoken = speak_text(written)
        spellings = (written, spoken) if written.isupper() or "/" in written else (spoken,)
        is_value = self._canonical(written) in vocabulary().rivals
        return Terms((Term(written, key, (spoken,), spellings, is_value=is_value, incidental=incidental),))

    def _codes(self, on_line: set[str]) -> Iterator[Term]:
        prefixes = sorted(prefix.upper() for prefix in self._book.lexicon.code_prefixes)
        known = [procedure.id for procedure in self._book.procedures.values() if procedure.coded]
        for code in dict.fromkeys([*known, *(f"{prefix}{n:02}" for prefix in prefixes for n in range(1, 10))]):
            prefix, digits = code[:-2], code[-2:]
            spoken = (speak_text(code), f"{spell(prefix)} {in_words(int(digits))}")
            penalty = 0.0 if code in on_line else CODE_NOT_ON_THE_LINE
            yield Term(code, f"{code}|", spoken, (code, f"{prefix} {in_words(digits)}"), penalty, is_value=True)
