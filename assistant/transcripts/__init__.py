"""Reads transcripts in many formats, and detects the format from the content. Start here, at `read_transcript`."""

import json
import re
from pathlib import Path

from assistant.readback.call import Call, Turn
from assistant.transcripts import (
    amazon_and_deepgram,
    csv_table,
    inteso_json,
    plain_text,
    subtitles,
    teams_and_otter,
    telegram,
    whatsapp,
    whisper,
    word_document,
)
from assistant.transcripts.turns import MAX_LINES, SpeakerNaming, tidy, to_turns
from phrasebook.user_input import InputError, as_text, encoding_of, read_bytes

SNIFFED_BYTES = 4096
MAX_CONTROL_SHARE = 0.01
"""About a tenth of the bytes of compressed audio are control characters. Text has a stray one at most."""

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_JSON = re.compile(r"\s*(?://.*\n\s*)?(?:\{|\[\s*\{)")
_CODE_FENCE = re.compile(r"^```\w*\r?$", re.M)


def is_transcript(path: Path) -> bool:
    """Returns whether the file is text or a Word document.

    An empty file counts, as does a pipe, which reads only once.
    """
    try:
        if path.is_fifo():
            return True
        with path.open("rb") as file:
            head = file.read(SNIFFED_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if word_document.is_document(path, head):
        return True
    text = head.decode(encoding_of(head) or "latin-1", "ignore")
    return "\0" not in text and len(_CONTROL.findall(text)) <= 1 + MAX_CONTROL_SHARE * len(text)


def read_transcript(path: Path) -> Call:
    data = read_bytes(path)
    text = word_document.text_of(path) if word_document.is_document(path, data) else as_text(path, data)
    try:
        return parse_transcript(text, str(path))
    except InputError as error:
        if path.suffix.lower() in (".csv", ".tsv") and (missing := csv_table.missing_column(text)):
            raise InputError(f"{path}: {missing}") from error
        raise


def parse_transcript(text: str, source: str) -> Call:
    """Parses a transcript's text into a call. `source` names the call, and begins the message of an InputError."""
    try:
        return _call(text, source)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _call(raw: str, source: str) -> Call:
    raw = _CODE_FENCE.sub("", raw)
    text = tidy(raw)
    if not text.strip():
        raise InputError("the file is empty")
    if text.startswith(("{\\rtf", "%PDF")):
        raise InputError("a formatted document: save it as plain text or .docx")
    if _JSON.match(text):
        return _from_json(text, source)
    lines = text.split("\n")
    if len(lines) > MAX_LINES:
        raise InputError(f"the file is over the limit of {MAX_LINES:,} lines")
    if chat := whatsapp.chat_of(raw):
        return Call(source, to_turns(chat.utterances, SpeakerNaming.PROFILES), damage=chat.damage)
    return Call(source, _from_lines(lines))


def _from_json(text: str, source: str) -> Call:
    try:
        export = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("not a transcript: its JSON is too deep or its numbers too long") from None
    if inteso_json.is_export(export):
        return inteso_json.call_of(export, source)
    if amazon_and_deepgram.is_export(export):
        return Call(source, to_turns(amazon_and_deepgram.utterances(export), SpeakerNaming.PROFILES))
    found = telegram.utterances(export["messages"]) if telegram.is_export(export) else whisper.from_json(export)
    if found is None:
        raise InputError(
            "JSON, but not Telegram Desktop's export of one chat, nor Whisper's, Amazon Transcribe's or Deepgram's: "
            "it has no “messages”, “segments” or “results”"
        )
    return Call(source, to_turns(found, SpeakerNaming.PROFILES))


def _from_lines(lines: list[str]) -> tuple[Turn, ...]:
    if headed := teams_and_otter.utterances(lines):
        return to_turns(headed, SpeakerNaming.PROFILES)
    if subtitles.recognises(lines):
        return to_turns(subtitles.utterances(lines), subtitles.naming_of(lines))
    spoken = teams_and_otter.spoken_lines(lines)
    if whisper.numbers_speakers(lines) or whisper.is_tsv(lines):
        return to_turns(whisper.from_lines(spoken), SpeakerNaming.PROFILES)
    if layout := csv_table.layout_of(lines):
        return to_turns(csv_table.utterances(lines, layout), SpeakerNaming.ROLES_OR_NAMES)
    if plain_text.is_unlabelled_speech(spoken):
        return to_turns(whisper.from_lines(spoken), SpeakerNaming.PROFILES)
    return to_turns(plain_text.utterances(spoken), SpeakerNaming.ROLES_OR_NAMES)
