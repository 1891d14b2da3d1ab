"""Reads `prompts.toml`, which explains each of its keys."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class Prompts:
    not_echoed: list[str]
    always_asked: list[str]
    about_the_stop: list[str]
    last_parts: list[str]
    groups: dict[str, str]
    names: dict[str, str]
    stands: dict[str, list[str]]
    at: dict[str, dict[str, str]]
    parts: dict[str, str]
    alone: dict[str, str]
    questions: dict[str, str]
    instead: dict[str, str]
    slots: dict[str, str]


@cache
def prompts() -> Prompts:
    return Prompts(**tomllib.loads(files(__package__).joinpath("prompts.toml").read_text("utf-8")))
