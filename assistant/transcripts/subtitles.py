"""SRT and WebVTT. A speaker's cues, one after another, are one turn."""

import html
import re
from collections.abc import Iterable, Iterator

from assistant.transcripts import plain, whisper
from assistant.transcripts.turns import Cast, Utterance, in_runs, tidy
from phrasebook.user_input import InputError

FIRST_CUE_WITHIN = 200
"""Lines."""

_TIMING = re.compile(r"\s*\d[\d:.,]{3,14} *--> *\d[\d:.,]{3,14}( +\w+:\S+)*\s*")
_VOICE = re.compile(r"<v(?:\.[^\s<>]{1,80})?\s([^<>]{1,80})>")
_MARKUP = re.compile(r"</?[\w.:]{1,40}(?:\s[^<>]{0,80})?>|\{\\[^{}]{0,80}\}")


def recognises(lines: list[str]) -> bool:
    return lines[0].startswith("WEBVTT") or any(_TIMING.fullmatch(line) for line in lines[:FIRST_CUE_WITHIN])


def cast_of(lines: list[str]) -> Cast:
    by_program = any(_VOICE.search(line) or "[SPEAKER_" in line for line in lines)
    return Cast.PROFILES if by_program else Cast.ROLES_OR_NAMES


def utterances(lines: list[str]) -> Iterable[Utterance]:
    cues = list(_cue_lines(lines))
    if any(_VOICE.search(line) for _, line in cues):
        return in_runs(_by_voice(cues))
    spoken = [(number, _words(line)) for number, line in cues]
    if plain.is_bare_speech(spoken):
        return whisper.from_lines(spoken)
    return in_runs(plain.utterances(spoken, titled=False))


def _cue_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The lines of speech, without the header, notes, styles, and each cue's name and timing."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    speech = False
    for (number, line), (next_number, next_line) in zip(filled, [*filled[1:], (0, "")], strict=False):
        opens_block = number == 1 or not lines[number - 2].strip()
        named = opens_block and next_number == number + 1
        if _TIMING.fullmatch(line):
            speech = True
        elif opens_block and line.split()[0] in ("NOTE", "STYLE", "REGION"):
            speech = False
        elif speech and "-->" in line:
            raise InputError(f"line {number}: the cue's times cannot be read")
        elif speech and not ("-->" in next_line and (named or line.strip().isdigit())):
            yield number, line


def _by_voice(cues: list[tuple[int, str]]) -> Iterator[Utterance]:
    voice = None
    for number, line in cues:
        for index, piece in enumerate(_VOICE.split(line)):
            if index % 2:
                voice = _words(piece)
            elif voice:
                yield Utterance(f"line {number}", voice, [_words(piece)])
            elif re.search(r"\w", _words(piece)):
                raise InputError(f"line {number}: no speaker: open the cue with <v DCO> or <v ADC>")


def _words(line: str) -> str:
    return tidy(html.unescape(_MARKUP.sub("", line))).strip()
