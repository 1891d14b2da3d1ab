"""Transcripts, as people save them: plain text, subtitles, tables and Telegram's export. Content decides the format."""

import re
from pathlib import Path

from assistant.readback.call import Call, Turn
from assistant.transcripts import plain, subtitles, table, telegram
from assistant.transcripts.turns import MAX_LINES, Cast, tidy, to_turns
from phrasebook.errors import InputError
from phrasebook.files import encoding_of, read_text

SNIFFED_BYTES = 4096
MAX_CONTROL_SHARE = 0.01
"""About a tenth of the bytes of compressed audio are control characters. Text has a stray one at most."""

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def is_transcript(path: Path) -> bool:
    """Whether the file holds text, whatever its name. An empty file counts, as does a pipe, which reads only once."""
    try:
        if path.is_fifo():
            return True
        with path.open("rb") as file:
            head = file.read(SNIFFED_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    text = head.decode(encoding_of(head) or "latin-1", "ignore")
    return "\0" not in text and len(_CONTROL.findall(text)) <= 1 + MAX_CONTROL_SHARE * len(text)


def read_transcript(path: Path) -> Call:
    return parse_transcript(read_text(path), str(path))


def parse_transcript(text: str, source: str) -> Call:
    """`source` names the call, and opens the message of an InputError."""
    try:
        return Call(source, _turns(tidy(text)))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _turns(text: str) -> tuple[Turn, ...]:
    if not text.strip():
        raise InputError("the file is empty")
    if text.startswith(("{\\rtf", "%PDF")):
        raise InputError("a formatted document: save it as plain text")
    if text.lstrip().startswith("{"):
        return to_turns(telegram.utterances(text), Cast.PROFILES)
    lines = text.split("\n")
    if len(lines) > MAX_LINES:
        raise InputError(f"the file is over the limit of {MAX_LINES:,} lines")
    if subtitles.recognises(lines):
        return to_turns(subtitles.utterances(lines), Cast.ROLES_OR_NAMES)
    if layout := table.layout_of(lines):
        return to_turns(table.utterances(lines, layout), Cast.ROLES)
    return to_turns(plain.utterances(enumerate(lines, 1)), Cast.ROLES)
