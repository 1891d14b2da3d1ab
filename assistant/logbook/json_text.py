"""Encodes and decodes JSON with pydantic's compiled code.

That code refuses a lone surrogate, which a file's name may hold, so the standard library is the fallback.
"""

import json
from typing import Any

from pydantic_core import from_json, to_json


def text_of(value: object, *, keep_surrogates: bool) -> str:
    """Encodes a value. Lone surrogates are escaped if `keep_surrogates`, and otherwise become question marks."""
    try:
        return to_json(value).decode()
    except ValueError:
        return json.dumps(value, ensure_ascii=keep_surrogates, separators=(",", ":")).encode(errors="replace").decode()


def value_of(text: str) -> Any:
    try:
        return from_json(text)
    except (TypeError, ValueError):
        return json.loads(text)
