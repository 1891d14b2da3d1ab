"""Remembers which of a recorder's files are already logged, and with what metadata."""

import ast
from datetime import UTC, datetime
from pathlib import Path

from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State

SPACE, NAMELESS = "recorder-files", "nameless-files"

Shape = list[list[int]]
"""The size and time of change of each leg."""


def note_taken(logbook: Logbook, path: Path, shape: Shape, said: str) -> None:
    State(logbook, SPACE).put(ascii(str(path)), (shape, said))


def as_taken(logbook: Logbook, path: Path) -> tuple[Shape | None, str | None]:
    shape, said = State(logbook, SPACE).get(ascii(str(path))) or (None, None)
    return shape, said


def forget_name(logbook: Logbook, key: str) -> None:
    """Erases a file's name but keeps its size and time, so that it is not imported again with the erased names."""
    if taken := State(logbook, SPACE).get(key):
        State(logbook, NAMELESS).put(str(taken[0]), True)
        State(logbook, SPACE).delete(key)


def is_forgotten(logbook: Logbook, shape: Shape) -> bool:
    return bool(State(logbook, NAMELESS).get(str(shape)))


def path_of(key: str) -> str:
    return str(ast.literal_eval(key)) if "\\" in key else key[1:-1]


def changed_at(taken: tuple[Shape, str]) -> datetime:
    return datetime.fromtimestamp(max(nanoseconds for _, nanoseconds in taken[0]) / 1e9, UTC)
