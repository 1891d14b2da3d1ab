"""A line file: places, equipment and detectors."""

from pathlib import Path

from pydantic import BaseModel

from phrasebook.files import read_toml


class Place(BaseModel):
    name: str


class Line(BaseModel):
    name: str
    seat: str | None = None
    equipment: tuple[str, ...] = ()
    phrasebooks: tuple[str, ...] = ("rfi",)
    """Built-in phrasebooks by name, and a railway's own files by path."""
    places: tuple[Place, ...] = ()


def load_line(path: Path) -> Line:
    return read_toml(path, Line)
