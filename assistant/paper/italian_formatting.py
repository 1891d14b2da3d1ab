"""Formats names, dates and numbers in Italian. These are the Jinja2 filters of the pages and the offline report."""

import re
import tomllib
from collections.abc import Callable
from datetime import date, datetime
from functools import cache
from importlib.resources import files

from assistant.readback.report import Verdict
from assistant.trackside.events import ROME

_SEPARATORS = str.maketrans(",.", ".,")


@cache
def glossary() -> dict[str, dict[str, str]]:
    groups = tomllib.loads((files(__package__) / "italian.toml").read_text("utf-8"))
    return groups | {"verdict": {verdict.value: verdict.italian for verdict in Verdict}}


def named(name: str, group: str) -> str:
    return glossary()[group].get(name, name)


def day(when: date) -> str:
    return f"{when.astimezone(ROME) if isinstance(when, datetime) else when:%d/%m/%Y}"


def hour(when: datetime, seconds: bool = False) -> str:
    return when.astimezone(ROME).strftime("%H:%M:%S" if seconds else "%H:%M")


def duration(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def number(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}".translate(_SEPARATORS)


def counted(count: int, one: str, many: str) -> str:
    return f"{number(count)} {one if count == 1 else many}"


def fault_name(kind: str, what: str) -> str:
    """Returns the Italian name of a fault that is attributed to someone."""
    if kind == "finding":
        return named(what, "finding")
    return f"{what[:1].upper()}{what[1:]}: {named(kind, 'status')}" if what else named(kind, "fault")


def cause(message: str) -> str:
    """Translates an error's message into Italian, with the line or row that it names.

    An unforeseen message is not shown.
    """
    place = re.findall(r"\b(?:line|row) (\d+)", message)
    for pattern, italian in _causes().items():
        if found := re.search(pattern, message):
            return (f"Riga {place[-1]}. " if place else "") + found.expand(italian)
    raise AssertionError("the last cause fits any message")


@cache
def _causes() -> dict[str, str]:
    return tomllib.loads((files(__package__) / "causes.toml").read_text("utf-8"))


FILTERS: dict[str, Callable[..., str]] = {
    each.__name__: each for each in (named, day, hour, duration, number, counted, fault_name, cause)
}
