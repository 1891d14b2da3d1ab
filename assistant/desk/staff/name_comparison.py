"""Compares people's names, and finds the surname in one."""

import unicodedata
from itertools import takewhile

from assistant.logbook.queries.search import name_words
from assistant.logbook.queries.search import number_key as number_key

SURNAME_PARTICLES = frozenset(
    {"d'", "da", "dal", "dall'", "dalla", "de", "de'", "degli", "dei", "del", "dell'", "della", "delle", "dello"}
    | {"di", "el", "la", "le", "li", "lo", "van", "von"}
)


def name_key(name: str) -> tuple[str, ...]:
    """Normalises a name: «ROSSI Niccolo'» and «Niccolò Rossi» get the same key. They may still be two people."""
    bare = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return tuple(sorted(name_words(bare)))


def first_name_first(name: str, *, surname_leads: bool) -> str:
    """Reorders a name. «De Luca, Anna» and «DE LUCA Anna» show their surname; for others, `surname_leads` decides."""
    surname, comma, first = name.partition(",")
    if comma:
        return " ".join([*first.split(), *surname.split()])
    words = name.split()
    capitals = len(list(takewhile(lambda word: word.isupper() and "." not in word, words)))
    if 0 < capitals < len(words) and not name.isupper():
        length = capitals
    elif surname_leads:
        length = 1 + len(list(takewhile(lambda word: word.lower().replace("’", "'") in SURNAME_PARTICLES, words[:-2])))
    else:
        return name
    return " ".join([*words[length:], *words[:length]])
