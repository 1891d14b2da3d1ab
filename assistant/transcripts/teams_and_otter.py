"""Reads transcripts from Teams and Otter, which put a heading with the speaker and the time above each turn."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from assistant.transcripts import plain_text
from assistant.transcripts.role_names import fold, role_of
from assistant.transcripts.speaker_labels import opens_with_role
from assistant.transcripts.turns import NO_SPEAKER, Utterance, merge_consecutive

MAX_NAME_WORDS = 6

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?"
_SPELLED = r"(?:\d{1,2} (?:or[ae]|hours?) )?\d{1,2} minut(?:[oi]|es?)(?: \d{1,2} second[ois]?)?"
_CUE = r"\d[\d:.,]{3,14} *--> *\d[\d:.,]{3,14}"
_NAME = r"(?P<name>[^\W\d_][^:\n!?;]{0,80}?)"
_HEADINGS = [
    # Copied from Teams: the avatar's initials, the name, the time, and both again as a screen reader says them.
    re.compile(rf"(?:[A-Z]{{1,2}}\n)?{_NAME}\n{_SPELLED} ?(?:\n?{_CLOCK})?\n|(?P<again>.{{1,80}}?) {_SPELLED}\n"),
    re.compile(rf"{_NAME}[ \t]{{1,20}}{_CLOCK}\n"),
    re.compile(rf"{_NAME}\n{_CLOCK}\n"),
    re.compile(rf"{_CUE}\n{_NAME}\n(?!{_CUE}|\d+\n|$)"),
]
_HEADING_LINES = 4
_NOT_SPOKEN = re.compile(
    r"transcribed by (?:https?://)?otter\.ai/?|(?:[^:.!?]{0,80} )?(?:(?:started|stopped) transcription"
    r"|ha (?:avviato|iniziato|arrestato|interrotto|terminato) la trascrizione"
    r"|trascrizione (?:avviata|arrestata|interrotta))\.?",
    re.I,
)
_UNKNOWN = ("unknown speaker", "unknown", "unidentified speaker", "sconosciuto", "relatore sconosciuto")
_NOT_A_NAME = re.compile(r"\b(?:ore|ora|d?alle|treno$|binario|data)\b")
_PARTICLES = ("de", "di", "del", "della", "da", "la", "lo", "van", "von")


class _Heading(NamedTuple):
    name: str
    lines: int


def spoken_lines(lines: list[str]) -> list[tuple[int, str]]:
    """Returns the lines with their numbers, except for blank lines and the transcriber's own notices."""
    stripped = ((number, line.strip()) for number, line in enumerate(lines, 1))
    return [(number, line) for number, line in stripped if line and not _NOT_SPOKEN.fullmatch(line)]


def utterances(lines: list[str]) -> list[Utterance]:
    """Returns the turns, or nothing if the text has no such headings.

    The first heading sets the layout of the others.
    """
    filled = spoken_lines(lines)
    texts = [line for _, line in filled]
    starts = range(min(len(texts), plain_text.MAX_TITLE_LINES + 1))
    first = next(((at, layout) for at in starts for layout in _HEADINGS if _heading(layout, texts, at)), None)
    if first is None:
        return []
    start, layout = first
    keywords = {at + 1 for at in range(start) if texts[at] == "SUMMARY KEYWORDS"}
    if not plain_text.is_title([texts[at] for at in range(start) if at not in keywords]):
        return []
    found = list(_under_headings(layout, filled[start:]))
    if "-->" in layout.pattern and sum("-->" in text for text in texts) > len(found):
        return []  # Subtitles, of which a cue happens to open with a short line.
    labelled = sum(map(opens_with_role, texts))
    return list(merge_consecutive(found)) if len(found) > labelled else []


def _under_headings(layout: re.Pattern[str], filled: list[tuple[int, str]]) -> Iterator[Utterance]:
    texts = [line for _, line in filled]
    turn, at = None, 0
    while at < len(filled):
        heading = _heading(layout, texts, at)
        if not heading and re.fullmatch(_CLOCK, texts[at]) and not plain_text.awaits_a_time(texts[at - 1]):
            heading = _Heading(NO_SPEAKER, 1)
        if heading:
            if turn:
                yield turn
            turn = Utterance(f"line {filled[at][0]}", heading.name, [])
        elif turn:
            turn.parts.append(texts[at])
        at += heading.lines if heading else 1
    if turn:
        yield turn


def _heading(layout: re.Pattern[str], texts: list[str], at: int) -> _Heading | None:
    found = layout.match("".join(f"{text[:200]}\n" for text in texts[at : at + _HEADING_LINES]))
    if not found:
        return None
    name = (found["name"] or found["again"]).strip()
    if not _is_name(name) or (found["name"] and "\n" in found[0][: found.start("name")] and not _fits(texts[at], name)):
        return None
    return _Heading(NO_SPEAKER if fold(name) in _UNKNOWN else name, found[0].count("\n"))


def _fits(above: str, name: str) -> bool:
    """Returns whether the line above a name is its cue or its initials, and not a last "NO" of the turn before."""
    return "-->" in above or above[0] == name[0].upper()


def _is_name(name: str) -> bool:
    words = name.split()
    if len(words) > MAX_NAME_WORDS or name[-1] in ",-–" or _NOT_A_NAME.search(fold(name)):
        return False
    capitalised = all(not word[0].islower() or word in _PARTICLES for word in words)
    return capitalised or bool(role_of(name)) or fold(name) in _UNKNOWN
