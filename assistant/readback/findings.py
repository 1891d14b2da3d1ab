"""Words a finding from `rules.toml`."""

import tomllib
from functools import cache
from importlib.resources import files

from assistant.readback.report import Finding


@cache
def rules() -> dict[str, dict[str, str]]:
    return tomllib.loads((files(__package__) / "rules.toml").read_text("utf-8"))


def finding(rule: str, **details: object) -> Finding:
    texts = rules()[rule]
    return Finding(rule, texts["source"], texts["en"].format(**details), texts["it"].format(**details))
