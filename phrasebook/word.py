"""A word as typed or as heard."""

from typing import NamedTuple


class Word(NamedTuple):
    text: str
    start: float | None = None
    end: float | None = None
    sure: bool = True
    """False where the recogniser could not tell this word from a rival."""
