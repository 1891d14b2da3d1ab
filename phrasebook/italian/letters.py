"""Converts between letters and the words that spell them: their names, Italian cities, or the NATO alphabet."""

from string import ascii_lowercase

_NAMES = "a bi ci di e effe gi acca i iota kappa elle emme enne o pi cu erre esse ti u vu doppiavu ics ipsilon zeta"
_CITIES = """ancona bologna/bari como/catania domodossola empoli firenze genova hotel imola jolly kursaal livorno milano
    napoli otranto padova/palermo/pisa quarto roma savona/salerno/siena torino/taranto udine venezia/verona washington
    xeres york zara"""
_NATO = """alfa/alpha bravo charlie delta echo/eco foxtrot golf hotel india juliet/juliett kilo lima mike november oscar
    papa quebec romeo sierra tango uniform victor whiskey xray yankee zulu"""


def _alphabet(words: str) -> dict[str, str]:
    return {
        word: letter for letter, names in zip(ascii_lowercase, words.split(), strict=True) for word in names.split("/")
    }


BY_NAME = _alphabet(_NAMES) | {letter: letter for letter in ascii_lowercase}
BY_CODE_WORD = _alphabet(_CITIES) | _alphabet(_NATO)

ALSO_WORDS = frozenset({"a", "e", "i", "o", "di", "ci", "ti", "l", "d", "c"})
"""Names of letters that are everyday words too, or their elided forms."""

_NAME_OF = dict(zip(ascii_lowercase, _NAMES.split(), strict=True))


def letter_of(word: str) -> str | None:
    return BY_NAME.get(word) or BY_CODE_WORD.get(word)


def spell(letters: str) -> str:
    return " ".join(_NAME_OF[letter] for letter in letters.lower())
