"""Reads SRT and WebVTT subtitles. Consecutive cues of one speaker make one turn."""

import html
import re
from collections import deque
from collections.abc import Iterable, Iterator

from assistant.transcripts import plain_text, whisper
from assistant.transcripts.turns import SpeakerNaming, Utterance, merge_consecutive, tidy
from phrasebook.user_input import InputError

FIRST_CUE_WITHIN = 200
"""A file counts as subtitles if it has a cue within so many lines."""
LINES_REMEMBERED = 8
FEWEST_ECHOED = 3
"""An echo has at least so many words, since two people may well say «va bene» at once."""

_TIMING = re.compile(r"\s*\d[\d:.,]{3,14} *--> *\d[\d:.,]{3,14}( +\w+:\S+)*\s*")
_VOICE = re.compile(r"<v(?:\.[^\s<>]{1,80})?\s([^<>]{1,80})>")
_MARKUP = re.compile(r"</?[\w.:]{1,40}(?:\s[^<>]{0,80})?>|\{\\[^{}]{0,80}\}")


def recognises(lines: list[str]) -> bool:
    return lines[0].startswith("WEBVTT") or any(_TIMING.fullmatch(line) for line in lines[:FIRST_CUE_WITHIN])


def naming_of(lines: list[str]) -> SpeakerNaming:
    by_program = any(_VOICE.search(line) or "[SPEAKER_" in line for line in lines)
    return SpeakerNaming.PROFILES if by_program else SpeakerNaming.ROLES_OR_NAMES


def utterances(lines: list[str]) -> Iterable[Utterance]:
    cues = list(_cue_lines(lines))
    if any(_VOICE.search(line) for _, line in cues):
        return merge_consecutive(_with_echoes(_by_voice(cues), lines))
    spoken = [(number, _words(line)) for number, line in cues]
    if plain_text.is_unlabelled_speech(spoken):
        return whisper.from_lines(spoken)
    return merge_consecutive(_with_echoes(plain_text.utterances(spoken, titled=False), lines))


def _cue_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Yields the lines of speech, without the header, notes, styles, and each cue's name and timing."""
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


def _with_echoes(spoken: Iterable[Utterance], lines: list[str]) -> Iterator[Utterance]:
    """Marks a cue as an echo if it repeats the other speaker's words while they are still being said.

    Nobody reads back an order that early, so those are the sender's words, heard twice.
    """
    times = dict(_cue_times(lines))
    recent: deque[Utterance] = deque(maxlen=LINES_REMEMBERED)
    for said in spoken:
        start, end = times[said.where]
        others = [one for one in recent if one.label.casefold() != said.label.casefold()]
        shared = {cue: min(end, cue[1]) - max(start, cue[0]) for one in others if (cue := times[one.where])[1] > start}
        if sum(shared.values()) > (end - start) / 2:
            own, theirs = _vocabulary([said]), _vocabulary(one for one in others if times[one.where] in shared)
            said.echo = len(own) >= FEWEST_ECHOED and len(own & theirs) > len(own) / 2
        if any(said.parts):
            recent.append(said)
        yield said


def _vocabulary(spoken: Iterable[Utterance]) -> set[str]:
    return {word for said in spoken for part in said.parts for word in re.findall(r"\w+", part.casefold())}


def _cue_times(lines: list[str]) -> Iterator[tuple[str, tuple[float, float]]]:
    """Yields, for each line, the start and the end of its cue in seconds."""
    start = end = 0.0
    for number, line in enumerate(lines, 1):
        if _TIMING.fullmatch(line):
            start, end = (_seconds(side.split()[0]) for side in line.split("-->", 1))
        yield f"line {number}", (start, end)


def _seconds(time: str) -> float:
    fields, _, fraction = time.replace(",", ".").partition(".")
    whole = sum(int(field or 0) * 60**place for place, field in enumerate(reversed(fields.split(":"))))
    return float(whole) + (float(f"0.{fraction}") if fraction.isdecimal() else 0.0)


def _words(line: str) -> str:
    return tidy(html.unescape(_MARKUP.sub("", line))).strip()
