"""Reads a spreadsheet's rows as text, in a process of its own with a limit on memory.

The library fills in every cell up to the last one used. One stray cell can so turn a 5 kB file into a gigabyte.
"""

import json
import re
import subprocess
import sys
from contextlib import suppress
from datetime import datetime, time, timedelta
from pathlib import Path

from phrasebook.user_input import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
BASE_BYTES, BYTES_PER_FILE_BYTE = 150_000_000, 100
"""The memory that reading may take. A packed cell takes a few bytes, and an unpacked one a few hundred."""
MAX_EMPTY_CELLS = 2_000_000

Table = dict[int, list[str]]
"""The rows that are not empty, by their number."""

_BROKEN = "not a whole spreadsheet, or one with a password; save it again as .xlsx or CSV"
_STRAY = "a cell far from the table makes a sheet too large to read; delete the rows and columns past its end"


def read_sheets(path: Path) -> list[Table]:
    with path.open("rb") as file:
        reader = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(path.stat().st_size)],
            stdin=file,
            capture_output=True,
            check=False,
        )
    if reader.returncode:  # Out of memory, the library aborts.
        raise InputError(_STRAY if b"memory" in reader.stderr.lower() else _BROKEN)
    if isinstance(result := json.loads(reader.stdout), str):
        raise InputError(result)
    return [dict(rows) for rows in result]


def _rows_or_refusal(size: int) -> list[list[tuple[int, list[str]]]] | str:
    from python_calamine import CalamineError, CalamineWorkbook

    _limit_memory(BASE_BYTES + BYTES_PER_FILE_BYTE * size)
    try:
        book, tables = CalamineWorkbook.from_filelike(sys.stdin.buffer), []
        for sheet in map(book.get_sheet_by_name, book.sheet_names):
            # No file packs more than a few filled cells into a byte.
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_EMPTY_CELLS + size:
                return _STRAY
            rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
            tables.append([(number, list(map(_text, row))) for number, row in rows if row.count("") < len(row)])
    except CalamineError:
        return _BROKEN
    return tables


def _limit_memory(limit: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and macOS may refuse it.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return re.sub(r"\.0$", "", str(cell))
    if isinstance(cell, datetime | time):  # A spreadsheet's times are fractions of a day, so 10:32 may be 10:31:59.999.
        whole = cell if isinstance(cell, datetime) else datetime.combine(datetime.min, cell)  # noqa: DTZ901
        rounded = (whole + timedelta(milliseconds=500)).replace(microsecond=0)
        return str(rounded if isinstance(cell, datetime) else rounded.time())
    return str(cell)


if __name__ == "__main__":
    json.dump(_rows_or_refusal(int(sys.argv[1])), sys.stdout)
