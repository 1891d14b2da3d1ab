"""Finds the calls among files and folders. Whatever a folder holds is either tried as a call, or named as skipped."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from assistant.desk.checking import is_recording
from assistant.desk.intake.legs_and_mixes import hold_sound, mix_names
from assistant.speech.audio.file_name_conventions import AUDIO_SUFFIXES, legs_of
from assistant.transcripts import read_transcript
from phrasebook.user_input import InputError

CALL_SUFFIXES = AUDIO_SUFFIXES | {".txt", ".srt", ".vtt", ".csv", ".tsv", ".json", ".docx"}
NEVER_CALLS = frozenset({".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg", ".db", ".db-wal", ".db-shm", ".pyc", ".lnk"})

MIX_OF_LEGS = "the mix of the two legs beside it"

Skip = Callable[[Path, str], None]
"""A callback that receives each skipped file, and the reason."""


def find_files(paths: Iterable[Path], skip: Skip) -> Iterator[Path]:
    """Yields each file named, and the calls in each folder and below it, in order of name.

    Two legs are one call. Their mix is skipped, since the legs keep the speakers apart.
    """
    taken: dict[tuple[Path, ...], Path] = {}
    found = []
    for path in paths:
        for file in (list(_calls_in(path, skip, set())) or [path]) if path.is_dir() else [path]:
            if taken.setdefault(legs_of(file), file) == file:
                found.append(file)
    mixes = {mix for legs in taken for mix in mix_names(legs) if (mix,) in taken and hold_sound(legs)}
    for file in found:
        if file in mixes:
            skip(file, MIX_OF_LEGS)
        else:
            yield file


def _calls_in(folder: Path, skip: Skip, visited: set[str]) -> Iterator[Path]:
    if (real := os.path.realpath(folder)) in visited:
        skip(folder, "a link to a folder already searched")
        return
    visited.add(real)
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        yield folder  # It may hold calls, so it is refused like a call that cannot be read.
        return
    for entry in entries:
        if entry.name.startswith("."):
            skip(entry, "hidden")
        elif entry.is_dir():
            yield from _calls_in(entry, skip, visited)
        elif reason := _why_no_call(entry):
            skip(entry, reason)
        else:
            yield entry


def _why_no_call(file: Path) -> str | None:
    """Returns why a file is not a call, or None.

    Unknown bytes may be a recording, so they are tried and may fail later.
    """
    if file.exists() and not file.is_file():
        return "not a regular file"
    if file.suffix.lower() in CALL_SUFFIXES:
        return None
    try:
        if file.suffix.lower() not in NEVER_CALLS and (is_recording(file) or _has_a_dialogue(file)):
            return None
    except InputError:
        return None
    return "not a recording or a transcript"


def _has_a_dialogue(file: Path) -> bool:
    try:
        return any(turn.speaker for turn in read_transcript(file).turns)
    except InputError:
        return False
