"""Reads the list that a recorder exports beside its files, as CSV or a spreadsheet: one row a call."""

from collections.abc import Iterable, Mapping
from datetime import tzinfo
from pathlib import Path, PureWindowsPath

from assistant.desk.intake.call_file_discovery import CALL_SUFFIXES
from assistant.desk.intake.csv_and_sheet_columns import is_spreadsheet, possible_headers, read_tables
from assistant.desk.intake.legs_and_mixes import MIX_MARK
from assistant.desk.intake.recorders import asterisk_call_list
from assistant.desk.intake.recorders.metadata_parsing import Listing, MonthFirstError, call_name
from assistant.desk.intake.spreadsheets import Table
from assistant.transcripts.csv_table import header_of
from phrasebook.user_input import InputError

TEXT_LISTS = (".csv", ".tsv")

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


class CallList:
    def __init__(self, path: Path, columns: Mapping[str, str], zone: tzinfo) -> None:
        """`columns` gives the heading of each field that does not use one of the usual headings."""
        self.path = path
        self._rows: dict[str, list[tuple[str, Listing | InputError]]] = {}
        self.is_list = False
        for table in read_tables(path):
            if header := _header(table, columns):
                self.is_list = True
                self._take(table, *header, zone)
            elif asterisk_call_list.is_master_list(table):
                self.is_list = True
                self._take_asterisk(table, zone)
            if self.is_list and path.suffix.lower() in TEXT_LISTS:
                break
        self.is_list = self.is_list or asterisk_call_list.is_master_file(path)

    @property
    def names(self) -> Iterable[str]:
        return self._rows.keys()

    def listings(self, file: Path) -> list[Listing]:
        """Returns the rows for a file. An unreadable row raises here, so that it blocks only its own call."""
        rows = next((self._rows[key] for key in lookup_keys(file) if key in self._rows), [])
        here = [row for folder, row in rows if folder == file.parent.name.casefold()]
        found = here or [row for _, row in rows]
        if error := next((row for row in found if isinstance(row, InputError)), None):
            raise InputError(str(error))
        return [row for row in found if isinstance(row, Listing)]

    def _take(self, table: Table, start: int, places: dict[int, str], zone: tzinfo) -> None:
        width = max(place for place, cell in enumerate(table[start], 1) if cell.strip())
        for number, row in table.items():
            cells = {places[place]: cell for place, cell in enumerate(row) if place in places and cell.strip()}
            if number <= start or not (name := cells.pop("file", "").strip()):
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
            self._add(name, listing)

    def _take_asterisk(self, table: Table, zone: tzinfo) -> None:
        if not (records := asterisk_call_list.call_records(table)):
            cause = "Asterisk's list gives no call's unique id or recording; set loguniqueid=yes in cdr.conf"
            raise InputError(f"{self.path}: {cause}")
        for record in records:
            listing: Listing | InputError
            try:
                listing = Listing.read(record.cells, zone)
            except InputError as error:
                listing = InputError(f"{self.path}: row {record.row}: {error}")
            if record.file:
                self._add(record.file, listing)
            if record.unique_id:
                self._rows.setdefault(_id_key(record.unique_id), []).append(("", listing))

    def _add(self, name: str, listing: Listing | InputError) -> None:
        given = PureWindowsPath(name)
        file = Path(given.name if given.suffix.lower() in CALL_SUFFIXES else f"{given.name}.wav")
        key = call_name(file).casefold()
        for named in dict.fromkeys((key, MIX_MARK.sub("", key))):  # The row of a mix is its legs' too.
            self._rows.setdefault(named, []).append((given.parent.name.casefold(), listing))


def lookup_keys(file: Path) -> list[str]:
    """Returns the keys to look a call up by: its name, and any Asterisk unique id within that name."""
    name = call_name(file).casefold()
    return [name, *(_id_key(found[0]) for found in asterisk_call_list.UNIQUE_ID.finditer(name))]


def _id_key(unique_id: str) -> str:
    return f"/{unique_id}"  # No file's name has a slash.


def may_be_list(path: Path) -> bool:
    return path.suffix.lower() in TEXT_LISTS or is_spreadsheet(path)


def read_list(path: Path, columns: Mapping[str, str], zone: tzinfo) -> CallList | None:
    """Reads a recorder's list. Returns None for a CSV that is not one, and so may be a transcript."""
    found = CallList(path, columns, zone)
    if not found.is_list and is_spreadsheet(path):
        raise InputError(f"{path}: the list has no column of files; name it “file”, or give its heading in `columns`")
    return found if found.is_list else None


def _header(table: Table, columns: Mapping[str, str]) -> tuple[int, dict[int, str]] | None:
    """Finds the header row. Returns its number, and the field in each column."""
    fields = {name: field for field, names in HEADINGS.items() if field not in columns for name in names.split(",")}
    for number, places in possible_headers(table, fields | {heading: field for field, heading in columns.items()}):
        if "file" in places.values() and len(places) > 1 and not header_of(table[number]):
            return number, places
    return None
