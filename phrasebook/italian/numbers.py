"""Converts Italian number words to digits, and digits to words."""

import re
from functools import lru_cache

from text_to_num import text2num

MONTHS = [
    *("gennaio", "febbraio", "marzo", "aprile", "maggio", "giugno"),
    *("luglio", "agosto", "settembre", "ottobre", "novembre", "dicembre"),
]
LINKS = ("piu", "barra", "virgola")
"""The words inside a chainage, a date or a dispatch's number."""
ROMAN = {
    numeral: value for value, numeral in enumerate(("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"), 1)
}
_ORDINAL_STEMS = ("prim", "second", "terz", "quart", "quint", "sest", "settim", "ottav", "non", "decim")
ORDINALS = {f"{stem}o": number for number, stem in enumerate(_ORDINAL_STEMS, 1)}

_OPENINGS = (*("zer", "un", "du", "tr", "qua", "qui", "cin", "se"), *("ott", "nov", "di", "dod", "ven", "cen", "mil"))
"""Every number word begins with one of these. They are checked first, because the library is slow to refuse a word."""
_LONGEST_WORD = 60
_LONGEST_SPOKEN = 6
_NOT_NUMBERS = frozenset({"un", "una", "mila", "milione", "milioni", "miliardo", "miliardi"})


@lru_cache(maxsize=50_000)
def digits_of(word: str) -> str | None:
    """Returns the digits of a folded number word, such as "23" for «ventitre», or None if it is not a number."""
    if word.isascii() and word.isdigit():
        return word
    if not word.startswith(_OPENINGS) or word in _NOT_NUMBERS or word in ORDINALS or len(word) > _LONGEST_WORD:
        return None
    if word.endswith("esimo"):  # "quattordicesimo"
        return next(filter(None, (digits_of(word[:-5] + vowel) for vowel in ("", "i", "a", "e", "o"))), None)
    # The library wants the accent of "ventitré", and both vowels in "centottanta".
    for spelling in (word, re.sub("(?<=.)tre$", "tré", word).replace("centott", "centoott")):
        try:
            return str(text2num(spelling, "it"))
        except ValueError:
            continue
    return None


def continues(before: str, after: str) -> bool:
    """Returns whether two number words are one number, like "ottomila" and "seicento"."""
    round_places = len(before) - len(before.rstrip("0"))
    return before != "0" and after != "0" and len(after) <= round_places


def in_words(number: int | str) -> str:
    from num2words import num2words  # slow to import, and only speech needs it

    digits = str(number)
    zeros = min(len(digits) - len(digits.lstrip("0")), len(digits) - 1)
    if len(digits) > _LONGEST_SPOKEN:
        return digit_by_digit(digits)
    words: str = num2words(int(digits), lang="it")
    return " ".join(["zero"] * zeros + [words.replace("dicotto", "diciotto")])  # It misspells 118, 218 and so on.


def digit_by_digit(digits: str) -> str:
    return ", ".join(in_words(digit) for digit in digits)
