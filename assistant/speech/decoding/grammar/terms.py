"""Builds the grammar's terms. A term is a word with its spelling, its pronunciation and a key for its meaning."""

import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from assistant.speech.acoustic.emissions import NAME_PHONE, PAUSE, UNKNOWN_PHONE
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.italian.letters import spell
from phrasebook.italian.numbers import MONTHS, in_words
from phrasebook.italian.phonetics import fold, phones
from phrasebook.italian.spoken_form import speak_text
from phrasebook.italian.vocabulary import vocabulary

OTHER_LINE_CODE_PENALTY = 3.0
SHORTEST_FALSE_START = 4
SHORTEST_NAME, USUAL_NAME = 3, 8
"""These lengths are in phones. A surname that is longer than usual pays for each further phone."""

_SAID_IN_FULL = {"m": "metri"}


class TermKind(Enum):
    WORDING = auto()
    HEADER = auto()
    """Wording that only says who is speaking, or which row of a form comes next."""
    FRAME = auto()
    """Wording that only introduces or links figures, as «mio numero» and «barra» do."""
    VALUE = auto()
    FIGURE = auto()
    """A digit, or a group of them, in a train's or a vehicle's number."""
    TALK = auto()
    """Part of a phrase that is harmless beside a formula."""
    ORDINARY = auto()
    """A word of the general vocabulary, which the grammar did not predict."""
    SURNAME = auto()
    PLACE = auto()
    UNKNOWN = auto()
    """This kind and the two before it match any phones, and are spelt by sound."""


SPELT_BY_SOUND = (TermKind.SURNAME, TermKind.PLACE, TermKind.UNKNOWN)


class Term(NamedTuple):
    """One way to say one word."""

    text: str
    spoken: str
    sounds: str
    key: str
    """Two readings differ in meaning if their joined keys differ. A word that carries no meaning has an empty key."""
    kind: TermKind
    penalty: float = 0.0
    is_a_place: bool = False


Terms = tuple[Term, ...]
"""A set of terms, of which any one may be said."""

ANY_SURNAME = tuple(
    Term("", "", NAME_PHONE * length, NAME_PHONE, TermKind.SURNAME) for length in range(SHORTEST_NAME, USUAL_NAME + 1)
)
ANY_PLACE = (Term("", "", NAME_PHONE * SHORTEST_NAME, NAME_PHONE, TermKind.PLACE),)
UNKNOWN_WORD = Term("", "", UNKNOWN_PHONE * 2, UNKNOWN_PHONE, TermKind.UNKNOWN)


def make_term(text: str, kind: TermKind, spoken: str | None = None, penalty: float = 0.0) -> Term:
    text = _SAID_IN_FULL.get(text, text)
    spoken = spoken or speak_text(text)
    return Term(text, spoken, phones(spoken), key_of(text), kind, penalty)


@cache
def key_of(text: str) -> str:
    """Returns a word's key.

    Words that the judge treats as the same share a key, and so do words that sound the same.
    """
    if text.isdigit():
        return text.lstrip("0") or "0"
    if len(text) == 1 and text.isupper():
        return f"{text}|"
    if text == "sì":
        return "si"
    words = re.findall(r"\w+", fold(text.replace("n°", "numero").replace("km/h", "kmh")))
    return "".join(plain_key(word, phones(speak_text(word))) for word in words)


def plain_key(word: str, sounds: str) -> str:
    meant = _canonical().get(word, word)
    if meant in vocabulary().stop_words or meant in vocabulary().fillers:
        return ""
    return sounds if meant == word else phones(meant)


@cache
def _canonical() -> dict[str, str]:
    return {other: word for word, others in vocabulary().synonyms.items() for other in others}


@cache
def links() -> dict[str, str]:
    """Returns the prepositions that place or time something, each with a key that its other forms share."""
    synonyms = vocabulary().synonyms
    return {
        form: phones(word) for word in sorted(vocabulary().placing_links) for form in (word, *synonyms.get(word, ()))
    }


@cache
def numbers(lowest: int, highest: int) -> Terms:
    return tuple(term for number in range(lowest, highest + 1) for term in _number(number))


@cache
def _number(number: int) -> Terms:
    ways = [_in_words(number), *([_digit_by_digit(str(number))] if 99 < number < 1000 else [])]
    return tuple(make_term(str(number), TermKind.VALUE, way, 2.0 * rank) for rank, way in enumerate(ways))


@cache
def padded(highest: int, width: int) -> Terms:
    """Returns numbers with leading zeros, such as the metres of 175+057. The zeros may be said or not."""
    short = [term for term in numbers(0, highest) if len(term.text) < width]
    zeros = [make_term(t.text, t.kind, "zero " * (width - len(t.text)) + t.spoken) for t in short]
    digits = [make_term(t.text, t.kind, _digit_by_digit(t.text.zfill(width))) for t in short]
    return tuple(term._replace(text=term.text.zfill(width)) for term in (*numbers(0, highest), *zeros, *digits))


@cache
def figures(*spans: range) -> Terms:
    return tuple(_number(number)[0]._replace(kind=TermKind.FIGURE) for span in spans for number in span)


def _digit_by_digit(digits: str) -> str:
    return " ".join(_in_words(int(digit)) for digit in digits)


_in_words = cache(in_words)


@cache
def values(*texts: str) -> Terms:
    return tuple(make_term(text, TermKind.VALUE) for text in texts)


@cache
def lettered(*labels: str) -> Terms:
    """Returns the terms for lettered labels.

    E has a penalty, since in a list it is far more often the word for "and".
    """
    return tuple(term._replace(penalty=5.0 * (term.text == "E")) for term in values(*labels))


@cache
def row_letters() -> Terms:
    return tuple(term._replace(kind=TermKind.HEADER) for term in lettered(*"ABCDE"))


@cache
def word(written: str, kind: TermKind = TermKind.WORDING) -> Terms:
    return _number(int(written)) if written.isdigit() and written[0] != "0" else (make_term(written, kind),)


@cache
def synonyms(folded: str, kind: TermKind) -> Terms:
    """Returns a word's synonyms that can be spoken, such as «macchinista» and «passaggio a livello»."""
    article = "il " if folded.startswith("l'") else ""
    others = [article + other for other in vocabulary().synonyms.get(folded.removeprefix("l'"), ()) if len(other) > 5]
    return tuple(make_term(other, kind)._replace(key=key_of(folded)) for other in others)


@cache
def false_starts(written: str) -> Terms:
    """Returns a word's false starts, such as «prote...» before «protezione», or «del...» before «del»."""
    starts = (written[: vowel.end()] for vowel in re.finditer(r"[aeiou](?=[a-z]{3})", written))
    long_enough = (start for start in starts if len(start) >= SHORTEST_FALSE_START and start.isalpha())
    repeated = [written] if written.isalpha() and len(written) > 1 and not key_of(written) else []
    return tuple(
        make_term(start, TermKind.WORDING)._replace(text=f"{start}...", key="") for start in (*long_enough, *repeated)
    )


@cache
def interjections() -> Terms:
    """Returns the words that may come anywhere in a formula, since they are too short to be worth leaving it for."""
    return make_term("non", TermKind.ORDINARY, penalty=1.0), make_term("ehm", TermKind.TALK, penalty=-1.0)._replace(
        key=""
    )


@cache
def backchannels() -> Terms:
    """Returns the words, such as «sì», that either party may say at any pause.

    The formula then goes on where it was.
    """
    words = [make_term(text, TermKind.TALK, penalty=cost) for text, cost in (("sì", -0.8), ("no", 1.0), ("alt", 3.0))]
    words += [
        make_term(text, TermKind.TALK, penalty=cost)._replace(key="") for text, cost in (("ehm", 0.0), ("eh", 1.5))
    ]
    return tuple(word._replace(sounds=PAUSE + word.sounds + PAUSE) for word in words)


def rivals(written: str) -> Terms:
    """Returns the words that a formula's word is most often confused with."""
    if written.isdigit():
        return numbers(1, 300)
    if len(written) == 1 and written.isupper():
        return values(*"ABCDEP")
    stem, apostrophe, last = written.rpartition("'")
    return values(*(stem + apostrophe + rival for rival in vocabulary().rivals.get(fold(last), ())))


class LineTerms:
    """The terms that depend on the phrasebook and the line: months, places and procedure codes."""

    def __init__(self, book: Book, on_line: Sequence[Procedure]) -> None:
        self.months = values(*MONTHS)
        self.places = tuple(term._replace(is_a_place=True) for term in values(*book.places.spellings))
        self.codes = tuple(_codes(book, {procedure.id for procedure in on_line}))


def _codes(book: Book, on_line: set[str]) -> Iterator[Term]:
    prefixes = sorted(prefix.upper() for prefix in book.lexicon.code_prefixes)
    known = [procedure.id for procedure in book.procedures.values() if procedure.coded]
    for code in dict.fromkeys([*known, *(f"{prefix}{n:02}" for prefix in prefixes for n in range(1, 10))]):
        for spoken in (speak_text(code), f"{spell(code[:-2])} {in_words(int(code[-2:]))}"):
            penalty = 0.0 if code in on_line else OTHER_LINE_CODE_PENALTY
            yield Term(code, spoken, phones(spoken), f"{code}|", TermKind.VALUE, penalty)
