"""Spells a composed sentence out as it is said, for a speech synthesiser."""

import re
from collections.abc import Iterable

from phrasebook.compose import Piece, join
from phrasebook.letters import spell
from phrasebook.numbers import digit_by_digit, in_words

_ABBREVIATIONS = [
    (re.compile(pattern), words)
    for pattern, words in (
        (r"n°", "numero"),
        (r"km/h", "chilometri orari"),
        (r"\bkm\b", "chilometro"),
        (r"\+", " più "),
        (r"(?<=\d)/(?=\d)", " barra "),
        (r"(?<=\d):(?=\d)", " e "),
        (r"(?<=\d)\.(?=\d)", " "),
        (r"/", " "),
        (r"\)", ","),
        (r"\bTELEC\b", "telec"),
        (r"\bINFILL\b", "infill"),
        (r"(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " "),
    )
]
_LETTERS = re.compile(r"\b(?:[A-Z]{1,5}|Pd[ES]|Bca|Bm|b)\b")
_DIGIT_BY_DIGIT = ("train", "vehicle", "vehicles")


def speak(pieces: Iterable[Piece]) -> str:
    return join([speak_text(piece.text, piece.kind) for piece in pieces])


def speak_text(text: str, kind: str | None = None) -> str:
    if kind in _DIGIT_BY_DIGIT:
        return re.sub(r"\d[\d -]*\d|\d", lambda found: digit_by_digit(re.sub(r"\D", "", found[0])), text) + ","
    if kind == "date":
        text = re.sub(r"^1 ", "primo ", text)
    for pattern, words in _ABBREVIATIONS:
        text = pattern.sub(words, text)
    text = _LETTERS.sub(lambda found: spell(found[0]), text)
    return re.sub(r"\d+", lambda found: in_words(found[0]), text)
