"""When two names are the same name."""

import unicodedata

from assistant.logbook.search import name_words


def name_key(name: str) -> tuple[str, ...]:
    """«ROSSI Niccolo'» and «Niccolò Rossi» have one key. That does not make them one person."""
    bare = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return tuple(sorted(name_words(bare)))


def number_key(number: str) -> str:
    """A spreadsheet drops the zeros that lead a staff number."""
    return "".join(name_words(number)).lstrip("0") or "0"
