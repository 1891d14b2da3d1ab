"""What no erasure may change in an entry. Each digest commits to it, so this is stored format and never changes."""

import re
from collections.abc import Mapping
from typing import Any

IMPERSONAL = ("schema", "event", "duty", "link", "case-closed", "feed-warning", "retention", "redaction")
"""The kinds that say nothing of any person, and stay whole. Any other kind can be redacted."""

FACTS = frozenset(
    {"call", "position", "version", "at", "day", "line", "train", "drill", "procedure", "alarm", "sample"}
    | {"verdict", "machine", "blame", "passed", "status", "rule"}
)
NAME_ITEM = re.compile(r"(^|_)(sur)?name(_|$)")
FREE_ITEMS = ("added", "text")

_LISTS = ("exchanges", "attempts", "findings", "filings")
_FIGURE = re.compile(r"[0-9][0-9/:+., -]*")


def facts_of(body: Mapping[str, Any]) -> dict[str, Any]:
    """When and on which train, which procedure, each verdict and finding, and each item's status and figures."""
    facts: dict[str, Any] = {}
    for key, value in body.items():
        if key in FACTS:
            facts[key] = value
        elif key == "report" and isinstance(value, dict):
            facts[key] = facts_of(value)
        elif key in _LISTS and isinstance(value, list):
            facts[key] = [facts_of(one) for one in value if isinstance(one, dict)]
        elif key == "items" and "procedure" in body and isinstance(value, dict):
            facts[key] = {name: _of_item(name, item) for name, item in value.items()}
    return facts


def is_figure(item: str, value: str | None) -> bool:
    """Such as a track, a km or a time."""
    return bool(value and _FIGURE.fullmatch(value)) and item not in FREE_ITEMS and not NAME_ITEM.search(item)


def _of_item(name: str, item: Mapping[str, Any]) -> list[str | None]:
    return [item["status"], *(item[side] if is_figure(name, item[side]) else None for side in ("sent", "read_back"))]
