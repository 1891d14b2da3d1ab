"""Reads the output of `inteso transcribe --json`. Read as Whisper's JSON, it would lose which words were unsure."""

from typing import Any

from assistant.readback.call import Call, Turn
from phrasebook.user_input import InputError


def is_export(export: object) -> bool:
    return isinstance(export, dict) and {"text", "turns"} <= export.keys() and bool(export.get("engine"))


def call_of(export: dict[str, Any], source: str) -> Call:
    from pydantic import ConfigDict, TypeAdapter, ValidationError  # Slow to import, and seldom needed.

    try:
        turns = TypeAdapter(tuple[Turn, ...], config=ConfigDict(allow_inf_nan=False)).validate_python(export["turns"])
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'/'.join(map(str, ('turns', *first['loc'])))}: {first['msg']}") from None
    if export["text"] != " ".join(turn.text for turn in turns):
        raise InputError("its “text” differs from the “words” of its turns: change both, or save it as plain text")
    return Call(source, turns, damage=str(export["damage"]) if export.get("damage") else None)
