"""The exchanges as a workbook in Italian. Unlike a CSV, it opens alike whatever Excel's language and separator."""

from collections.abc import Iterable
from datetime import date, time
from typing import BinaryIO

from assistant.desk.staff.parties import Party, parties_of
from assistant.logbook import clock
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.queries.tallies import faults_of
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import Post
from assistant.paper.italian import fault_name, named

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MAX_ROWS = 1_000_000
WIDTHS = {
    **{"Scambio": 10, "Data": 12, "Ora": 8, "Linea": 22, "Treno": 9, "Procedura": 14},
    **{"Regolatore": 24, "Agente di condotta": 24, "Esito": 15, "Esito automatico": 18, "Revisione": 14},
    **{"Errori del regolatore": 36, "Errori dell'agente di condotta": 36, "Rilievi": 36, "Allarme RTB": 14},
    **{"Ordine ritirato": 16, "Esercitazione": 15},
}


def write_workbook(logbook: Logbook, exchanges: Iterable[LoggedExchange], target: BinaryIO) -> None:
    from xlsxwriter import Workbook  # type: ignore[import-untyped,unused-ignore]

    with Workbook(target, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("Scambi")
        formats = {date: book.add_format({"num_format": "dd/mm/yyyy"}), time: book.add_format({"num_format": "hh:mm"})}
        for column, width in enumerate(WIDTHS.values()):
            sheet.set_column(column, column, width)
        sheet.write_row(0, 0, list(WIDTHS), book.add_format({"bold": True, "bottom": 1}))
        row = 0
        for row, logged in enumerate(exchanges, 1):
            for column, cell in enumerate(_cells(logbook, logged)):
                if isinstance(cell, date | time):
                    sheet.write_datetime(row, column, cell, formats[type(cell)])
                elif cell:
                    sheet.write_string(row, column, cell)  # Never a formula, a link or a number.
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, row, len(WIDTHS) - 1)


def _cells(logbook: Logbook, logged: LoggedExchange) -> list[str | date | time | None]:
    known, faults = logged.circumstances, faults_of(logbook, logged.call, logged.position)
    parties = parties_of(logbook, logged.call, known)
    return [
        logged.id,
        logged.link.day,
        clock.local(logged.link.at).time() if logged.timed else None,
        known.line,
        logged.filing.train,
        logged.exchange.procedure,
        *(_name(parties[post]) for post in Post),
        logged.outcome.italian,
        logged.exchange.verdict.italian,
        "da rivedere" if logged.pending else "rivisto" if logged.review else None,
        *("; ".join(fault_name(fault.kind, fault.what) for fault in faults[post]) for post in Post),
        "; ".join(dict.fromkeys(named(finding.rule, "finding") for finding in logged.findings)),
        logged.link.event,
        *("sì" if flag else "no" for flag in (logged.withdrawn, known.drill)),
    ]


def _name(party: Party) -> str | None:
    """With the number that tells namesakes apart."""
    if person := party.person:
        return f"{person.name} ({f'matr. {person.number}' if person.number else f'scheda {person.id}'})"
    return party.listed and f"{party.listed} (da attribuire)"
