"""Writes exchanges as an Excel workbook in Italian. Unlike a CSV, it opens the same in any locale."""

from collections.abc import Iterable
from datetime import date, time
from typing import BinaryIO

from assistant.desk.audit.call_details import review_of
from assistant.desk.staff.call_participants import Party, parties_of
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.call_lists import Listed
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall
from assistant.logbook.queries.counts import faults_of
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.paper.italian_formatting import fault_name, named
from assistant.readback.report import Finding

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MAX_ROWS = 1_000_000
WIDTHS = {
    **{"Scambio": 10, "Data": 12, "Ora": 8, "Linea": 22, "Treno": 9, "Procedura": 14},
    **{"Regolatore": 24, "Agente di condotta": 24, "Esito": 15, "Esito automatico": 18, "Revisione": 14},
    **{"Errori del regolatore": 36, "Errori dell'agente di condotta": 36, "Rilievi": 36, "Allarme RTB": 14},
    **{
        "Ordine ritirato": 16,
        "Esercitazione": 15,
        "Rivisto da": 24,
        "Motivo": 40,
        "Tentativi precedenti": 22,
        "Parole": 60,
    },
}

_Row = dict[str, str | date | time | None]


def write_workbook(logbook: Logbook, listed: Iterable[Listed], target: BinaryIO) -> None:
    from xlsxwriter import Workbook  # type: ignore[import-untyped,unused-ignore]

    with Workbook(target, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("Scambi")
        formats = {date: book.add_format({"num_format": "dd/mm/yyyy"}), time: book.add_format({"num_format": "hh:mm"})}
        for column, width in enumerate(WIDTHS.values()):
            sheet.set_column(column, column, width)
        sheet.write_row(0, 0, list(WIDTHS), book.add_format({"bold": True, "bottom": 1}))
        row = 0
        for row, one in enumerate(listed, 1):
            cells = _of_call(logbook, one) | (
                _of_bare(one) if isinstance(one, UnmatchedCall) else _of_exchange(logbook, one)
            )
            for column, cell in enumerate(map(cells.get, WIDTHS)):
                if isinstance(cell, date | time):
                    sheet.write_datetime(row, column, cell, formats[type(cell)])
                elif cell:
                    sheet.write_string(row, column, cell)  # Never a formula, a link or a number.
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, row, len(WIDTHS) - 1)


def _of_call(logbook: Logbook, one: Listed) -> _Row:
    known = one.circumstances
    parties = parties_of(logbook, one.call, known)
    names: _Row = {named(post, "role"): _name(parties[post]) for post in CallSide}
    return names | {"Linea": known.line, "Esercitazione": "sì" if known.drill else "no"}


def _of_bare(bare: UnmatchedCall) -> _Row:
    return {
        "Scambio": str(bare.call),
        "Data": bare.day,
        "Ora": clock.local(bare.circumstances.at).time(),
        "Treno": ", ".join(bare.trains),
        "Procedura": "senza procedura",
        "Rilievi": _findings(bare.report.findings),
        "Parole": bare.words,
    }


def _of_exchange(logbook: Logbook, logged: LoggedExchange) -> _Row:
    said: _Row = {
        "Scambio": logged.id,
        "Data": logged.link.day,
        "Ora": clock.local(logged.link.at).time() if logged.timed else None,
        "Treno": logged.filing.train,
        "Procedura": logged.exchange.procedure,
        "Allarme RTB": logged.link.event,
    }
    if logged.withheld:
        return said | {"Esito": "nel campione", "Revisione": "da decidere"}
    faults, review = faults_of(logbook, logged.call, logged.position), review_of(logbook, logged)
    charged = {post: "; ".join(fault_name(fault.kind, fault.what) for fault in faults[post]) for post in CallSide}
    return said | {
        "Esito": logged.outcome.italian,
        "Esito automatico": logged.exchange.verdict.italian,
        "Revisione": "da rivedere" if logged.pending else "rivisto" if logged.review else None,
        "Errori del regolatore": charged[CallSide.DISPATCHER],
        "Errori dell'agente di condotta": charged[CallSide.DRIVER],
        "Rilievi": _findings(logged.findings),
        "Ordine ritirato": "sì" if logged.withdrawn else "no",
        "Rivisto da": review.who if review else None,
        "Motivo": review.entry.body["reason"] if review else None,
        "Tentativi precedenti": ", ".join(attempt.verdict.italian for attempt in logged.exchange.attempts),
    }


def _findings(findings: Iterable[Finding]) -> str:
    return "; ".join(dict.fromkeys(named(finding.rule, "finding") for finding in findings))


def _name(party: Party) -> str | None:
    """Returns a party's name, with the number that tells namesakes apart."""
    if person := party.person:
        return f"{person.name} ({f'matr. {person.number}' if person.number else f'scheda {person.id}'})"
    return party.listed and f"{party.listed} (da attribuire)"
