"""Reads CSV with commas, semicolons or tabs.

It needs a column of speakers and one of words, and a header is optional.
"""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from assistant.transcripts.role_names import bare_role, fold, role_of
from assistant.transcripts.speaker_labels import TIMESTAMP, opens_with_role, split_label
from assistant.transcripts.turns import Utterance
from phrasebook.user_input import InputError

SEPARATORS = ";\t,"
SNIFFED_LINES = 20

_SPEAKER = re.compile(r"(speaker|role|who|from|name|ruolo|chi|parlante|interlocutore|mittente|voce|nome|oratore)\b")
_WORDS = re.compile(
    r"(text|words|message|transcript|utterance|content|testo|parole|messaggio|trascrizione|frase|battuta)"
)
_OF_WORDS, _OF_SPEAKERS = "words: name it “text” or “testo”", "speakers: name it “speaker” or “ruolo”"
_COLUMN = re.compile(r"[a-z]+(?: [a-z]+){0,2}")
_LABELLED = re.compile(r"[^\W\d][^,;\t:]{0,40}: ")


class Layout(NamedTuple):
    separator: str
    start: int
    """How many lines come before the first turn."""
    speaker: int
    words: int
    columns: int | None = None
    """The number of columns, which is known only if there is a header."""


def layout_of(lines: list[str]) -> Layout | None:
    if all(map(_LABELLED.match, filter(None, lines[:SNIFFED_LINES]))):
        return None
    rows, labelled = [], 0
    for index, line in enumerate(lines[:SNIFFED_LINES]):
        for separator in SEPARATORS:
            cells = [cell.strip('" ') for cell in line.split(separator, 50)]
            if not labelled and (header := header_of(cells, separator, index)):
                return header
            if row := _first_row(cells, separator, index):
                rows.append(row)
                break
        else:
            labelled += bool((opening := split_label(line, after_gap=False)) and role_of(opening.label))
    _reject_incomplete_header(lines[:SNIFFED_LINES])
    return rows[0] if len(rows) > labelled else None


def utterances(lines: list[str], layout: Layout) -> Iterator[Utterance]:
    start = layout.start if layout.columns else _first_turn_row(lines, layout)
    body = (f"{line}\n" for line in lines[start:])
    rows = csv.reader(body, delimiter=layout.separator, skipinitialspace=True, strict=True)
    where = f"line {start + 1}"
    try:
        for cells in rows:
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield _utterance(cells, layout, where)
            where = f"line {start + rows.line_num + 1}"
    except csv.Error as error:
        raise InputError(f"{where}: not valid CSV: {error}") from None


def _utterance(cells: list[str], layout: Layout, where: str) -> Utterance:
    if len(cells) <= layout.speaker or not cells[layout.speaker].strip():
        raise InputError(f"{where}: the row has no speaker")
    if layout.columns and layout.words < layout.columns - 1:
        if len(cells) > layout.columns:
            raise InputError(f"{where}: more cells than the header has: put the words in double quotes")
        words = cells[layout.words : layout.words + 1]
    else:  # In the last column, a separator that nobody quoted is part of the words.
        words = cells[layout.words :]
    return Utterance(where, cells[layout.speaker].strip(), [f"{layout.separator} ".join(words)])


def header_of(cells: list[str], separator: str = "\t", index: int = 0) -> Layout | None:
    names = [fold(cell[:40]) for cell in cells]
    speakers = [column for column, name in enumerate(names) if _SPEAKER.match(name)]
    words = next((column for column, name in enumerate(names) if _WORDS.match(name)), None)
    if not speakers or words is None:
        return None
    speaker = next((column for column in speakers if names[column] in ("role", "ruolo")), speakers[0])
    return Layout(separator, index + 1, speaker, words, max(column for column, name in enumerate(names, 1) if name))


def missing_column(text: str) -> str | None:
    """Returns a message that names the missing column, if that is why a file named as a table could not be read."""
    lines = [line for line in text.split("\n", SNIFFED_LINES)[:SNIFFED_LINES] if line.strip()]
    try:
        if not lines or layout_of(lines) or any(map(opens_with_role, lines)):
            return None
    except InputError:
        return None
    names = [fold(cell[:40]) for cell in lines[0].split(max(SEPARATORS, key=lines[0].count), 50)]
    missing = _OF_SPEAKERS if any(map(_WORDS.match, names)) else _OF_WORDS
    return f"the first row ({', '.join(names)}) has no column of {missing}"


def _reject_incomplete_header(lines: list[str]) -> None:
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(f'{SEPARATORS}" ')]
    for (number, line), (_, below) in pairwise(filled):
        if any(_LABELLED.match(text) or opens_with_role(text) for text in (line, below)):
            return
        separator = max(SEPARATORS, key=line.count)
        names = [name for cell in line.split(separator, 50) if (name := fold(cell[:40]))]
        if len(names) < 2 or not all(_COLUMN.fullmatch(name) for name in names) or separator not in below:
            continue
        has = f"line {number}: the header ({', '.join(names)}) has no column of"
        if any(map(_SPEAKER.fullmatch, names)):
            raise InputError(f"{has} {_OF_WORDS}")
        if any(map(_WORDS.fullmatch, names)):
            raise InputError(f"{has} {_OF_SPEAKERS}")


def _first_row(cells: list[str], separator: str, index: int) -> Layout | None:
    """Guesses the layout from a row, if there is no header.

    The first cell that is not a number or a time is the speaker, and the words follow it.
    """
    worded = [column for column, cell in enumerate(cells) if _is_worded(cell)]
    if len(worded) < 2 or ":" in (label := cells[worded[0]][:80]):
        return None
    named = bare_role(label) or (separator != "," and role_of(label))
    return Layout(separator, index, worded[0], worded[1]) if named else None


def _first_turn_row(lines: list[str], layout: Layout) -> int:
    """Returns the index of the first turn.

    A row above the first known speaker is a turn, not a title, if it looks like one.
    """
    for index, line in enumerate(lines[: layout.start]):
        cells = line.split(layout.separator)
        if len(cells) > layout.words and _is_worded(cells[layout.words]) and len(cells[layout.speaker].split()) == 1:
            return index
    return layout.start


def _is_worded(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]", cell)) and not TIMESTAMP.fullmatch(cell)
