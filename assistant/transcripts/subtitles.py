"""SRT and WebVTT. A speaker's cues, one after another, are one turn."""

import html
import re
from collections.abc import Iterator
from itertools import groupby

from assistant.transcripts import plain
from assistant.transcripts.turns import Utterance, tidy
from phrasebook.errors import InputError

FIRST_CUE_WITHIN = 200
"""Lines."""

_TIMING = re.compile(r"\s*\d[\d:.,]{3,14} *--> *\d[\d:.,]{3,14}( +\w+:\S+)*\s*")
_VOICE = re.compile(r"<v(?:\.[^\s<>]{1,80})?\s([^<>]{1,80})>")
_MARKUP = re.compile(r"</?[\w.:]{1,40}(?:\s[^<>]{0,80})?>|\{\\[^{}]{0,80}\}")


def recognises(lines: list[str]) -> bool:
    return lines[0].startswith("WEBVTT") or any(_TIMING.fullmatch(line) for line in lines[:FIRST_CUE_WITHIN])


def utterances(lines: list[str]) -> Iterator[Utterance]:
    cues = list(_cue_lines(lines))
    if any(_VOICE.search(line) for _, line in cues):
        found = _by_voice(cues)
    else:
        found = plain.utterances(((number, _words(line)) for number, line in cues), titled=False)
    for _, run in groupby(found, key=lambda utterance: utterance.label.casefold()):
        first, *others = run
        yield Utterance(first.where, first.label, [part for one in (first, *others) for part in one.parts])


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
