"""Defines the facts of an entry, which no erasure may change.

Each digest commits to them, so this is part of the stored format and must never change.
"""

import re
from collections.abc import Mapping
from typing import Any

IMPERSONAL = ("schema", "event", "duty", "link", "case-closed", "feed-warning", "retention", "redaction")
"""The kinds of entry that hold no personal data, and are never redacted. Any other kind can be."""

FACTS = frozenset(
    {"call", "position", "version", "at", "day", "line", "train", "drill", "procedure", "alarm", "sample"}
    | {"verdict", "machine", "blame", "passed", "status", "rule"}
)
NAME_ITEM = re.compile(r"(^|_)(sur)?name(_|$)")
FREE_ITEMS = ("added", "text")

_LISTS = ("exchanges", "attempts", "findings", "filings")
_FIGURE = re.compile(r"[0-9][0-9/:+., -]*")


def facts_of(body: Mapping[str, Any]) -> dict[str, Any]:
    """Extracts the time, train, procedure, each verdict and finding, and each item's status and figures."""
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
    """Returns whether an item's value is numeric, such as a track, a km or a time."""
    return bool(value and _FIGURE.fullmatch(value)) and item not in FREE_ITEMS and not NAME_ITEM.search(item)


def _of_item(name: str, item: Mapping[str, Any]) -> list[str | None]:
    return [item["status"], *(item[side] if is_figure(name, item[side]) else None for side in ("sent", "read_back"))]
