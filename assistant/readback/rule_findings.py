"""Builds a finding from its entry in `rules.toml`, which gives its article and its English and Italian text."""

import tomllib
from functools import cache
from pathlib import Path

from assistant.readback.report import Finding, Verdict

Breach = tuple[Finding, Verdict]
"""A finding, and the best verdict that it allows."""

ABOUT_THE_ORDER = frozenset(
    {"wrong-stopping-point", "place-not-on-line", "wrong-date", "invalid-number", "not-on-a-form", "limit-70-omitted"}
)
"""These findings say nothing about the readback, so they are never the reason why a verdict is in doubt."""


@cache
def rules() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("rules.toml").read_text("utf-8"))


def finding(rule: str, *, coded: bool = False, **details: object) -> Finding:
    texts = rules()[rule]
    source = texts.get("source_coded", texts["source"]) if coded else texts["source"]
    return Finding(rule, source, texts["en"].format(**details), texts["it"].format(**details))
