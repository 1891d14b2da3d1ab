"""Reads Whisper's segments, in JSON or text. WhisperX numbers their speakers, and plain Whisper gives none."""

import re
from collections.abc import Iterable, Iterator

from assistant.transcripts.role_names import ROLE
from assistant.transcripts.speaker_labels import TIMESTAMP, without_timestamps
from assistant.transcripts.turns import NO_SPEAKER, Utterance, merge_consecutive, tidy
from phrasebook.user_input import InputError

SEGMENT_LISTS = ("segments", "transcription", "chunks")
"""The key of the list of segments in Whisper and WhisperX, in whisper.cpp, and in Transformers."""

_NUMBERED = re.compile(rf"\s*(?:(?:{TIMESTAMP.pattern})\s*)?[\[(](?P<speaker>SPEAKER[_ ]\d+)[\])]:?(?P<words>.*)", re.I)
_TSV_HEADER = "start\tend\ttext"
_TSV_TIMES = re.compile(r"^\d+\t\d+\t")
_SENTENCE_END = re.compile(r"(?<!\bn)(?<!\bkm)[.!?]$", re.I)
_PARTY = rf"(?:{ROLE}|di ci o|di emme)"
_HEADER = re.compile(rf"{_PARTY}\b[^.:!?]{{0,80}}?\b(?:intes[oi]|prescriv|(?:ri)?chied|comunic|nulla osta)", re.I)
_OBJECTION = r"(?:no(?! si )|negativo|errato|errore|ripeta|ripetete|correggo|rettifico|anzi)\b"
# One segment may hold the end of a turn and the start of the next.
_NEW_TURN = re.compile(
    rf"(?<=[.!?]) (?={_HEADER.pattern}|{_OBJECTION})|(?<!\bdal)(?<!\bal) (?={_PARTY},? (?:intes[oi]|richiede)\b)", re.I
)


def from_json(export: object) -> list[Utterance] | None:
    """Returns the turns, or None if the JSON is not a transcriber's."""
    if isinstance(export, dict):
        whole = [export] if isinstance(export.get("text"), str) else None
        export = next((export[key] for key in SEGMENT_LISTS if export.get(key)), whole)
    if not isinstance(export, list):
        return None
    return as_turns(_segment(segment, f"segment {number}") for number, segment in enumerate(export, 1))


def numbers_speakers(lines: list[str]) -> bool:
    """Returns whether this is WhisperX's text.

    There a line with no label has no speaker, and does not continue the last.
    """
    filled = [line for line in lines if line.strip()]
    return 2 * sum(bool(_NUMBERED.match(line)) for line in filled) > len(filled)


def is_tsv(lines: list[str]) -> bool:
    return lines[0].strip() == _TSV_HEADER


def from_lines(lines: Iterable[tuple[int, str]]) -> list[Utterance]:
    return as_turns(_line(line, f"line {number}") for number, line in lines if line != _TSV_HEADER)


def _line(line: str, where: str) -> Utterance:
    if numbered := _NUMBERED.match(line):
        return Utterance(where, numbered["speaker"], [numbered["words"]])
    return Utterance(
        where, NO_SPEAKER, [] if TIMESTAMP.fullmatch(line) else [without_timestamps(_TSV_TIMES.sub("", line))]
    )


def _segment(segment: object, where: str) -> Utterance:
    if not isinstance(segment, dict) or not isinstance(segment.get("text"), str):
        raise InputError(f"{where}: it has no “text”")
    speaker = segment.get("speaker")
    return Utterance(
        where, NO_SPEAKER if speaker is None else " ".join(tidy(str(speaker)).split()), [tidy(segment["text"])]
    )


def as_turns(segments: Iterable[Utterance]) -> list[Utterance]:
    turns: list[Utterance] = []
    for run in merge_consecutive(segments):
        turns += [run] if run.label else [Utterance(run.where, NO_SPEAKER, [part]) for part in _passages(run.parts)]
    return turns


def _passages(segments: list[str]) -> Iterator[str]:
    """Splits unlabelled speech wherever another speaker may have begun. A segment can end in mid-sentence."""
    passages: list[list[str]] = []
    for segment in filter(None, (" ".join(segment.split()) for segment in segments)):
        if not passages or _SENTENCE_END.search(passages[-1][-1][-4:]) or _HEADER.match(segment):
            passages.append([])
        passages[-1].append(segment)
    for passage in passages:
        yield from _NEW_TURN.split(" ".join(passage))
