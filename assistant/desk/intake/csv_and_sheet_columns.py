"""Reads a list that someone keeps as CSV or in a spreadsheet, and finds its columns by their headings."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from assistant.desk.intake import spreadsheets
from assistant.desk.intake.spreadsheets import Table
from assistant.desk.staff.name_comparison import name_key
from phrasebook.user_input import InputError, decode

MAX_LIST_BYTES = 50_000_000
HEADER_ROWS = 20
NOTHING = ("", "-", "–", "—", "n/a", "n.d.", "nd", "null", "none", "#n/a", "#n/d")
"""What people write in a cell that has no value."""

_SMALL_WORDS = {"di", "del", "della", "e", "n", "nr", "and", "of"}
_SEPARATORS = ";,\t|"
_THOUSANDS = re.compile(r"(?<=\d)[.,' ](?=\d{3}\b)")


def is_spreadsheet(path: Path) -> bool:
    return path.suffix.lower() in spreadsheets.SUFFIXES


def read_tables(path: Path, separators: str = _SEPARATORS) -> Iterator[Table]:
    """Yields each sheet of a spreadsheet, or a text file split by each separator in turn."""
    try:
        if path.stat().st_size > MAX_LIST_BYTES:
            raise InputError(f"over the limit of {MAX_LIST_BYTES // 10**6} MB for a list")
        if is_spreadsheet(path):
            yield from spreadsheets.read_sheets(path)
            return
        text = decode(path.read_bytes())
        for separator in separators:
            rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            yield {number: row for number, row in enumerate(rows, 1) if any(row)}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error


def possible_headers(table: Table, fields: Mapping[str, str]) -> Iterator[tuple[int, dict[int, str]]]:
    """Yields the number of each of the first rows, with the field in each column. `fields` maps headings to fields."""
    known = {_key(heading): field for heading, field in fields.items()}
    for number, row in islice(table.items(), HEADER_ROWS):
        yield number, {place: known[_key(cell)] for place, cell in enumerate(row) if _key(cell) in known}


def plain_number(text: str) -> str:
    """Undoes a spreadsheet's number format, so that 812.345 and 812345,00 become 812345."""
    return _THOUSANDS.sub("", re.sub(r"(?<=\d)[.,]00?$", "", text))


def _key(heading: str) -> tuple[str, ...]:
    """Normalises a heading, so that «Matricola AdC», «matricola_adc», «MatricolaAdC» and «AdC (matricola)» match."""
    words = name_key(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:80]))
    return tuple(word for word in words if word not in _SMALL_WORDS)
