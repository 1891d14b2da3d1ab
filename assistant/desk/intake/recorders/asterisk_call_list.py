"""Reads asterisk's call list, `Master.csv`. It has no header and no column of files.

A row is tied to its recording by the call's unique id, which dialplans put in the file's name.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from assistant.desk.intake.csv_and_sheet_columns import HEADER_ROWS, read_tables
from assistant.desk.intake.spreadsheets import Table
from assistant.speech.audio.file_name_conventions import AUDIO_SUFFIXES
from phrasebook.user_input import InputError

FILE_NAME = "Master.csv"
UNIQUE_ID = re.compile(r"(?<!\d)(\d{10})\.\d+")
"""When the call's channel was made, in Unix time, and a serial number."""
SAME_MOMENT_SECONDS = 1800

_DISPOSITIONS = ("ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL", "UNKNOWN")
_DISPOSITION_PLACES = (14, 13)
"""In `cdr-csv`, and in the sample mapping of `cdr-custom`, which moves the account code from first to sixteenth."""
_CALLER, _CALLED, _FIXED_CELLS = 1, 2, 16
_RECORDERS = ("mixmonitor", "record")


class CallRecord(NamedTuple):
    row: int
    unique_id: str | None
    file: str | None
    """The recording's name, from the user field, or from the last application if that was the recorder."""
    cells: dict[str, str]
    answered: bool


def is_master_file(path: Path) -> bool:
    """Returns whether this is Asterisk's `Master.csv`. The file is empty from its rotation until the next call."""
    try:
        return path.name == FILE_NAME and (not path.stat().st_size or is_master_list(next(read_tables(path, ","))))
    except (InputError, OSError):
        return False


def is_master_list(table: Table) -> bool:
    return any(_disposition_place(row) for row in islice(table.values(), HEADER_ROWS))


def call_records(table: Table) -> list[CallRecord]:
    """Returns one record a call.

    A call that rang at several desks or was transferred has many: the first answered wins.
    """
    chosen: dict[tuple[str | None, str | None], CallRecord] = {}
    by_id: dict[str | None, CallRecord] = {}
    for record in sorted(_records(table), key=lambda record: not record.answered):
        if record.unique_id or record.file:
            first = by_id.setdefault(record.unique_id or record.file, record)
            chosen.setdefault((record.unique_id, record.file), first._replace(file=record.file))
    return list(chosen.values())


def _records(table: Table) -> Iterator[CallRecord]:
    for number, row in table.items():
        if not (place := _disposition_place(row)):
            continue  # The last row may be half written.
        application, arguments, start = row[place - 7 : place - 4]
        optional = row[_FIXED_CELLS:]
        names = [cell.removeprefix("audio:") for cell in optional]
        names += re.split("[,|]", arguments)[:1] if application.lower() in _RECORDERS else []
        file = next((name for name in names if f".{name.rpartition('.')[2].lower()}" in AUDIO_SUFFIXES), None)
        unique_id = next(filter(None, map(UNIQUE_ID.search, optional)), None)
        if unique_id and _is_utc(start, int(unique_id[1])):
            start += "+00:00"
        cells = {"caller": row[_CALLER], "called": row[_CALLED], "at": start}
        yield CallRecord(number, unique_id[0] if unique_id else None, file, cells, row[place] == "ANSWERED")


def _disposition_place(row: list[str]) -> int | None:
    if len(row) < _FIXED_CELLS:
        return None
    return next(
        (place for place in _DISPOSITION_PLACES if row[place] in _DISPOSITIONS and row[place - 1].isdigit()), None
    )


def _is_utc(start: str, created: int) -> bool:
    """Detects `usegmtime`, which writes times in UTC without saying so, by comparing with the unique id."""
    with suppress(ValueError):
        moment = datetime.strptime(start, "%Y-%m-%d %H:%M:%S").replace(tzinfo=UTC)
        return abs(moment.timestamp() - created) < SAME_MOMENT_SECONDS
    return False
