"""Turns typed text into a full-text query. A train's number or a code also matches its spoken forms."""

import re

from phrasebook.italian.letters import spell
from phrasebook.italian.numbers import in_words

MAX_SEARCH_WORDS = 20
_WORD = re.compile(r"[^\W_]+")
_TRAIN = re.compile(r"[1-9][0-9]{2,5}")
_CODE = re.compile(r"([a-z]{2,4})([0-9]{1,2})")
_CODE_IN_TWO = re.compile(r"\b([a-z]{2,4})[ -](0[0-9])\b")


def name_words(name: str) -> list[str]:
    return _WORD.findall(name.casefold())


def number_key(number: str) -> str:
    """Normalises a staff number, ignoring leading zeros, which a spreadsheet drops."""
    return "".join(name_words(number)).lstrip("0") or "0"


def sought_words(text: str) -> list[list[str]]:
    """Returns, for each word of a search, the phrases that count as that word."""
    return [_sayings(word) for word in name_words(_CODE_IN_TWO.sub(_joined, text.casefold()))[:MAX_SEARCH_WORDS]]


def match_query(text: str) -> str:
    """Builds the FTS query from quoted letters and digits only, so that no punctuation can be read as its syntax."""
    groups = [[f'"{phrase}"' for phrase in phrases] for phrases in sought_words(text)] or [['""']]
    if not groups[-1][0][-2].isdigit():  # The last word may be only begun, but train 2191 is not train 21914.
        groups[-1][0] += "*"
    return " AND ".join(f"({' OR '.join(group)})" for group in groups)


def _joined(code: re.Match[str]) -> str:
    return code[1] + code[2]


def _sayings(word: str) -> list[str]:
    if _TRAIN.fullmatch(word):
        return [word, in_words(word), *_apart(word), *([f"{word[:-3]} {word[-3:]}"] if word[:-3] else [])]
    if code := _CODE.fullmatch(word):
        letters, digits = code[1], code[2].zfill(2)
        names = (letters, " ".join(letters), spell(letters))
        numbers = (digits, code[2], in_words(digits), *_apart(digits))
        return list(dict.fromkeys([word, letters + digits, *(f"{one} {other}" for one in names for other in numbers)]))
    return [word]


def _apart(digits: str) -> tuple[str, str]:
    return " ".join(digits), " ".join(map(in_words, digits))
