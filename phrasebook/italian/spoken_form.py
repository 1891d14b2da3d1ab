"""Writes numbers and abbreviations out as they are said, for a speech synthesiser or recogniser."""

import re

from phrasebook.italian.letters import spell
from phrasebook.italian.numbers import digit_by_digit, in_words
from phrasebook.italian.phonetics import rewriter

_spelled_out = rewriter(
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
_LETTERS = re.compile(r"\b(?:[A-Z]{1,5}|Pd[ES]|Bca|Bm|b)\b")
_DIGIT_BY_DIGIT = ("train", "vehicle", "vehicles")


def speak_text(text: str, kind: str | None = None) -> str:
    if kind in _DIGIT_BY_DIGIT:
        return re.sub(r"\d[\d -]*\d|\d", lambda found: digit_by_digit(re.sub(r"\D", "", found[0])), text) + ","
    if kind == "date":
        text = re.sub(r"^1 ", "primo ", text)
    text = _LETTERS.sub(lambda found: spell(found[0]), _spelled_out(text))
    return re.sub(r"\d+", lambda found: in_words(found[0]), text)
