"""The list that a recorder exports beside its files, as CSV or a spreadsheet: one row a call."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path, PureWindowsPath

from assistant.desk.intake.folders import CALL_SUFFIXES
from assistant.desk.intake.recorders.listing import Listing, MonthFirstError, call_name
from assistant.desk.staff.names import name_key
from assistant.transcripts.table import header_of
from phrasebook.user_input import InputError, decode

TEXT_LISTS, SPREADSHEETS = (".csv", ".tsv"), (".xlsx", ".xlsm", ".xls", ".ods")
MAX_LIST_BYTES = 50_000_000
HEADER_ROWS = 20

HEADINGS = {
    "file": "file, nome file, file audio, filename, file name, registrazione, recording, recordingfile, audio",
    "at": "data ora, inizio, data ora inizio, at, datetime, date time, timestamp, start, start time, calldate",
    "date": "data, giorno, data chiamata, date, day",
    "time": "ora, orario, ora inizio, ora chiamata, time",
    "train": "treno, numero treno, train, train number, numero funzionale",
    "line": "linea, line",
    "caller": "chiamante, numero chiamante, caller, src",
    "called": "chiamato, numero chiamato, called, dst",
    "driver": "macchinista, agente condotta, adc, pdc, driver",
    "dispatcher": "regolatore, dco, dm, dco dm, dirigente, dispatcher",
    "driver_number": "matricola macchinista, matricola adc, matricola pdc, matricola agente condotta, driver number",
    "dispatcher_number": "matricola regolatore, matricola dco, matricola dm, dispatcher number",
}
_SMALL_WORDS = {"di", "del", "della", "e", "n", "nr", "and", "of"}
_SEPARATORS = ";,\t|"

Row = list[str]


class CallList:
    def __init__(self, path: Path, columns: Mapping[str, str], zone: tzinfo) -> None:
        """`columns` gives a field's heading where it is none of the usual."""
        self.path = path
        self._rows: dict[str, list[tuple[str, Listing | InputError]]] = {}
        self.is_list = False
        for table in _tables(path):
            if header := _header(table, columns):
                self.is_list = True
                self._take(table, *header, zone)
                if path.suffix.lower() in TEXT_LISTS:
                    break

    @property
    def names(self) -> Iterable[str]:
        return self._rows.keys()

    def listings(self, file: Path) -> list[Listing]:
        """Its rows. One that cannot be read is refused here, so that it holds up its own call alone."""
        rows = self._rows.get(call_name(file).casefold(), [])
        here = [row for folder, row in rows if folder == file.parent.name.casefold()]
        found = here or [row for _, row in rows]
        if error := next((row for row in found if isinstance(row, InputError)), None):
            raise InputError(str(error))
        return [row for row in found if isinstance(row, Listing)]

    def _take(self, table: list[Row], start: int, places: dict[int, str], zone: tzinfo) -> None:
        width = max(place for place, cell in enumerate(table[start - 1], 1) if cell.strip())
        for number, row in enumerate(table[start:], start + 1):
            cells = {places[place]: cell for place, cell in enumerate(row) if place in places and cell.strip()}
            if not (name := cells.pop("file", "").strip()):
                continue
            listing: Listing | InputError
            try:
                if any(cell.strip() for cell in row[width:]):
                    raise InputError("more cells than the header has; put a name with a comma in double quotes")
                listing = Listing.read(cells, zone)
            except InputError as error:
                listing = InputError(f"{self.path}: row {number}: {error}")
                if isinstance(error, MonthFirstError):
                    raise listing from None
            given = PureWindowsPath(name)
            file = Path(given.name if given.suffix.lower() in CALL_SUFFIXES else f"{given.name}.wav")
            self._rows.setdefault(call_name(file).casefold(), []).append((given.parent.name.casefold(), listing))


def may_be_list(path: Path) -> bool:
    return path.suffix.lower() in (*TEXT_LISTS, *SPREADSHEETS)


def read_list(path: Path, columns: Mapping[str, str], zone: tzinfo) -> CallList | None:
    """None for a CSV that may be a transcript."""
    found = CallList(path, columns, zone)
    if not found.is_list and path.suffix.lower() in SPREADSHEETS:
        raise InputError(f"{path}: the list has no column of files; name it “file”, or give its heading in `columns`")
    return found if found.is_list else None


def _key(heading: str) -> tuple[str, ...]:
    """«Matricola AdC», «matricola_adc», «MatricolaAdC» and «AdC (matricola)» are one heading."""
    words = name_key(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:80]))
    return tuple(word for word in words if word not in _SMALL_WORDS)


def _header(table: list[Row], columns: Mapping[str, str]) -> tuple[int, dict[int, str]] | None:
    """The row after it, and the field in each column."""
    known = {
        _key(name): field for field, names in HEADINGS.items() if field not in columns for name in names.split(",")
    }
    known |= {_key(heading): field for field, heading in columns.items()}
    for number, row in enumerate(table[:HEADER_ROWS], 1):
        places = {place: known[_key(cell)] for place, cell in enumerate(row) if _key(cell) in known}
        if "file" in places.values() and len(places) > 1 and not header_of(row):
            return number, places
    return None


def _tables(path: Path) -> Iterator[list[Row]]:
    """Each sheet of a spreadsheet; or a text, split by each separator in turn."""
    try:
        if path.stat().st_size > MAX_LIST_BYTES:
            raise InputError(f"over the limit of {MAX_LIST_BYTES // 10**6} MB for a list")
        if path.suffix.lower() in SPREADSHEETS:
            yield from _sheets(path)
            return
        text = decode(path.read_bytes())
        for separator in _SEPARATORS:
            yield list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error


def _sheets(path: Path) -> Iterator[list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        for name in book.sheet_names:
            yield [list(map(_text, row)) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
    except CalamineError as error:
        raise InputError("not a whole spreadsheet, or one with a password; save it again as .xlsx or CSV") from error


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return re.sub(r"\.0$", "", str(cell))
    if isinstance(cell, datetime | time):  # A spreadsheet's times are fractions of a day, so 10:32 may be 10:31:59.999.
        whole = cell if isinstance(cell, datetime) else datetime.combine(datetime.min, cell)  # noqa: DTZ901
        rounded = (whole + timedelta(milliseconds=500)).replace(microsecond=0)
        return str(rounded if isinstance(cell, datetime) else rounded.time())
    return str(cell)
