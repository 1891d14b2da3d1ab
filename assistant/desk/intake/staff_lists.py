"""Reads a staff list, kept as CSV or in a spreadsheet: each person's name, staff number, role and lines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from assistant.desk.intake.csv_and_sheet_columns import (
    NOTHING,
    is_spreadsheet,
    plain_number,
    possible_headers,
    read_tables,
)
from assistant.desk.intake.spreadsheets import Table
from assistant.desk.staff.enrolment import MAX_NAME_LENGTH, is_printable_name
from assistant.desk.staff.importing import StaffRow
from assistant.desk.staff.name_comparison import first_name_first, name_key, number_key
from assistant.logbook.queries.people import Role
from assistant.logbook.queries.search import name_words
from phrasebook.user_input import InputError

HEADINGS = {
    "name": "nome cognome, nominativo, nome completo, dipendente, agente, persona, full name, name surname, employee",
    "first_name": "nome, name, first name, firstname, given name, forename",
    "surname": "cognome, surname, last name, lastname, family name",
    "number": "matricola, matr, numero matricola, num matricola, no matricola, codice matricola, matricola aziendale, "
    "cid, codice dipendente, staff number, staff no, staff id, employee number, employee no, employee id, "
    "personnel number, number",
    "role": "ruolo, role",
    "job": "mansione, qualifica, funzione, profilo, profilo professionale, figura professionale, incarico, "
    "job, job title, position",
    "lines": "linee, linea, linea linee, linee assegnate, linee abilitate, linee competenza, tratte, tratta, lines, "
    "line, line s, " + ", ".join(f"linea {count}, line {count}" for count in range(1, 10)),
}
"""The accepted headings of each field. `job` gives the role only in a list with no column of roles."""

ROLE_NAMES = {
    (Role.DRIVER,): "driver, train driver, macchinista, agente di condotta, agente condotta, personale di condotta, "
    "adc, pdc",
    (Role.DCO,): "dco, dirigente centrale operativo, dirigente centrale operativa",
    (Role.DM,): "dm, dirigente movimento, dirigente del movimento, capostazione, station master, signaller",
    (Role.DCO, Role.DM): "dispatcher, train dispatcher, regolatore, regolatrice, regolatore della circolazione, "
    "regolatrice della circolazione, rdc, dco dm, dm dco",
    (Role.TRAINER,): "trainer, instructor, istruttore, istruttrice, formatore, formatrice",
    (Role.AUDITOR,): "auditor, inspector, ispettore, ispettrice, revisore",
}

_ROLES = {"".join(name_words(name)): roles for roles, names in ROLE_NAMES.items() for name in names.split(",")}
_FIELDS = {heading: name for name, headings in HEADINGS.items() for heading in headings.split(",")}
_NUMBER = re.compile(r"(?=.*\d)[A-Za-z0-9]+(?:[-/. ][A-Za-z0-9]+)*", re.ASCII)
_EXPONENT = re.compile(r"(\d)(?:[.,](\d+))?E\+(\d{1,3})", re.IGNORECASE)
_TOTAL = re.compile(r"(?:total[ei]?|tot\.?)[\s:\d.,]*", re.IGNORECASE)
_BETWEEN_LINES = re.compile(r"[;,|\n]| [/+] ")
_EVERY_LINE = ("tutte", "tutte le linee", "all", "all lines", "any", "*")


@dataclass
class StaffList:
    rows: list[StaffRow] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """One for each malformed row. A list that has any must not be imported."""
    skipped: list[str] = field(default_factory=list)
    """One for each sheet that is not a staff list."""


def read_staff_list(path: Path) -> StaffList:
    found, tables = StaffList(), [(table, _Header.of(table)) for table in read_tables(path)]
    nearest = min(tables, key=lambda pair: len(pair[1].lacking), default=({}, _Header()))
    if nearest[1].lacking:
        raise InputError(f"{path}: the list has no column headed {' or '.join(nearest[1].lacking)}")
    sheets = tables if is_spreadsheet(path) else [nearest]
    rows = []
    for sheet, (table, header) in enumerate(sheets, 1):
        if header.lacking:
            if table:
                found.skipped.append(f"{path}: sheet {sheet} skipped, as it has no column headed {header.lacking[0]}")
            continue
        for number, cells in header.rows(table):
            place = f"sheet {sheet}, row {number}" if len(sheets) > 1 else f"row {number}"
            try:
                rows.append(header.read(cells, number, place))
            except InputError as error:
                found.problems.append(f"{path}: {place}: {error}")
    found.rows = _one_row_each(path, rows, found.problems)
    if not found.rows and not found.problems:
        raise InputError(f"{path}: the list has its headings, and nobody under them")
    return found


@dataclass
class _Header:
    number: int = 0
    cells: list[str] = field(default_factory=list)
    columns: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "_Header":
        """Returns the row that lacks the fewest required headings."""
        headers = []
        for number, places in possible_headers(table, _FIELDS):
            columns = defaultdict(list)
            for place, name in places.items():
                columns[name].append(place)
            headers.append(cls(number, table[number], dict(columns)))
        return min(headers, key=lambda header: len(header.lacking), default=cls())

    @property
    def lacking(self) -> list[str]:
        needed = {"“Nome”": {"name", "first_name"}, "“Matricola”": {"number"}, "“Ruolo”": {"role", "job"}}
        return [heading for heading, names in needed.items() if not names & self.columns.keys()]

    def rows(self, table: Table) -> Iterator[tuple[int, list[str]]]:
        """Yields the data rows. It skips the headers that a printed list repeats on each page, and any total."""
        for number, cells in table.items():
            text = " ".join(cells).strip()
            if number > self.number and text and cells != self.cells and not _TOTAL.fullmatch(text):
                yield number, cells

    def read(self, cells: list[str], number: int, place: str) -> StaffRow:
        width = max(column for column, cell in enumerate(self.cells, 1) if cell.strip())
        if any(cell.strip() for cell in cells[width:]):
            raise InputError("more cells than the header has; put a cell that holds the separator in double quotes")
        # An unclosed quote pulls every later row into its cell, where they would be read as names of lines.
        if any(sum(map(later.count, ";,\t|")) >= width - 1 for cell in cells for later in cell.splitlines()[1:]):
            raise InputError("a double quote is never closed, so its cell takes in the rows below")
        name, staff_number = self._name(cells), _staff_number(self._text(cells, "number"))
        roles = _roles(self._text(cells, "role" if "role" in self.columns else "job"))
        lines = _lines(self._texts(cells, "lines")) if "lines" in self.columns else None
        return StaffRow(number, place, name, staff_number, roles, lines)

    def _name(self, cells: list[str]) -> str:
        if {"first_name", "surname"} <= self.columns.keys():
            first, surname = self._text(cells, "first_name"), self._text(cells, "surname")
            if bool(first) != bool(surname):
                raise InputError(f"the {'surname' if first else 'first name'} is missing")
            name = f"{first} {surname}".strip()
        else:
            column = "name" if "name" in self.columns else "first_name"
            heading = self.cells[self.columns[column][0]].strip().casefold()
            surname_leads = heading.startswith(("cognome", "surname"))
            name = first_name_first(self._text(cells, column), surname_leads=surname_leads)
        if not name:
            raise InputError("the name is missing")
        if not is_printable_name(name) or not any(map(str.isalpha, name)):
            raise InputError(f"a name needs letters, and at most {MAX_NAME_LENGTH} printable characters")
        return name

    def _texts(self, cells: list[str], name: str) -> list[str]:
        given = (cells[column].strip() for column in self.columns[name] if column < len(cells))
        return [text for text in given if text.lower() not in NOTHING]

    def _text(self, cells: list[str], name: str) -> str:
        return " ".join(next(iter(self._texts(cells, name)), "").split())


def _staff_number(text: str) -> str:
    if not text:
        raise InputError("the staff number is missing")
    if written := _EXPONENT.fullmatch(text):
        first, decimals, zeros = written[1], written[2] or "", int(written[3])
        if len(decimals) < zeros or decimals[zeros:].strip("0"):
            raise InputError(f"a spreadsheet has rounded the staff number to {text!r}; format that column as text")
        text = first + decimals[:zeros]
    # People write '0812 or ="0812" to make a spreadsheet keep the zero.
    number = plain_number(text.lstrip("'=").strip('"'))
    if len(number) > MAX_NAME_LENGTH or not _NUMBER.fullmatch(number):
        raise InputError(f"{text[:MAX_NAME_LENGTH]!r} is not a staff number, such as 812345 or A-0812")
    return number


def _roles(text: str) -> tuple[Role, ...]:
    if not text:
        raise InputError("the role is missing")
    # Try without the brackets too, as in «Dirigente movimento (DM)».
    for said in (text, text.partition("(")[0]):
        if roles := _ROLES.get("".join(name_words(said))):
            return roles
    raise InputError(f"the role {text[:MAX_NAME_LENGTH]!r} is none of macchinista, DCO, DM, istruttore and ispettore")


def _lines(texts: list[str]) -> tuple[str, ...]:
    names = [" ".join(name.split()) for text in texts for name in _BETWEEN_LINES.split(text) if name.strip()]
    if not all(map(is_printable_name, names)):
        raise InputError(f"a line's name needs at most {MAX_NAME_LENGTH} printable characters")
    return () if any(name.lower() in _EVERY_LINE for name in names) else tuple(dict.fromkeys(names))


def _one_row_each(path: Path, rows: list[StaffRow], problems: list[str]) -> list[StaffRow]:
    """Merges each person's rows, since some lists have one row for each of their lines."""
    holders: dict[str, StaffRow] = {}
    merged: dict[tuple[str, tuple[Role, ...]], StaffRow] = {}
    for row in rows:
        holder = holders.setdefault(number := number_key(row.number), row)
        if name_key(holder.name) != name_key(row.name):
            problems.append(f"{path}: {row.place}: {holder.place} gives the staff number {row.number} to {holder.name}")
        elif (first := merged.setdefault((number, row.roles), row)) is not row and row.lines:
            merged[number, row.roles] = replace(first, lines=tuple(dict.fromkeys((*(first.lines or ()), *row.lines))))
    return list(merged.values())
