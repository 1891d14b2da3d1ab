"""JSON to text and back, by pydantic's compiled code. That refuses a lone surrogate, which a file's name may hold."""

import json
from typing import Any

from pydantic_core import from_json, to_json


def text_of(value: object, *, keep_surrogates: bool) -> str:
    """Surrogates that are not kept, as escapes, become question marks."""
    try:
        return to_json(value).decode()
    except ValueError:
        return json.dumps(value, ensure_ascii=keep_surrogates, separators=(",", ":")).encode(errors="replace").decode()


def value_of(text: str) -> Any:
    try:
        return from_json(text)
    except (TypeError, ValueError):
        return json.loads(text)
