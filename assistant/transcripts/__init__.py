"""Transcripts, as people save them."""

from pathlib import Path

from assistant.readback.call import Call, Speaker, Turn
from phrasebook.files import read_text


def is_transcript(path: Path) -> bool:
    return path.suffix == ".txt"


def read_transcript(path: Path) -> Call:
    rows = (row.split(":", 1) for row in read_text(path).splitlines() if row.strip())
    return Call(
        str(path),
        tuple(Turn.typed(Speaker.DCO if who.upper() == "DCO" else Speaker.DRIVER, text) for who, text in rows),
    )
