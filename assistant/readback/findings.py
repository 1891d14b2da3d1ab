"""Words a finding from `rules.toml`."""

import tomllib
from functools import cache
from pathlib import Path

from assistant.readback.report import Finding, Verdict

Breach = tuple[Finding, Verdict]
"""A finding, and the best verdict that it allows."""


@cache
def rules() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("rules.toml").read_text("utf-8"))


def finding(rule: str, **details: object) -> Finding:
    texts = rules()[rule]
    return Finding(rule, texts["source"], texts["en"].format(**details), texts["it"].format(**details))
