"""Names, dates and numbers as Italian staff read them: the filters of the pages and of the offline report."""

import tomllib
from collections.abc import Callable
from datetime import date, datetime
from functools import cache
from importlib.resources import files

from assistant.readback.report import Verdict
from assistant.trackside.events import ROME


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
    return f"{value:,.{decimals}f}".translate(str.maketrans(",.", ".,"))


def counted(count: int, one: str, many: str) -> str:
    return f"{number(count)} {one if count == 1 else many}"


FILTERS: dict[str, Callable[..., str]] = {each.__name__: each for each in (named, day, hour, duration, number, counted)}
