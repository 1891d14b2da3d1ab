"""Serialises logged exchanges and alarms as JSON and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from assistant.desk.alarms.alarm_case_loading import Case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.intake.exchange_time_and_train import said
from assistant.logbook import clock
from assistant.logbook.chain.entry import ANONYMOUS
from assistant.logbook.queries.call_data_classes import Circumstances, LoggedExchange
from assistant.logbook.queries.call_lists import Listed
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.report import Report

CSV_COLUMNS = (
    *("id", "day", "time", "train", "procedure", "verdict", "confirmation", "review"),
    *("surname", "receiver_name", "alarm", "faults", "findings", "drill", "source"),
)
NO_PROCEDURE, WITHHELD = "no procedure", "withheld"
_FORMULA_STARTS = ("=", "+", "-", "@")


def exchange_json(logged: LoggedExchange) -> dict[str, Any]:
    """Returns the exchange as `inteso check` gives it, with what the logbook adds."""
    return {
        "id": logged.id,
        "at": clock.local(logged.link.at).isoformat(timespec="seconds"),
        "time_from": logged.filing.time_from,
        "day": logged.link.day.isoformat(),
        "train": logged.filing.train,
        **logged.exchange.to_json(),
        "findings": [asdict(finding) for finding in logged.findings],
        "alarm": logged.link.event,
        "alarm_entry": logged.link.alarm,
        "confirmation": logged.confirmation,
        "review": logged.review,
        "corrected": logged.corrected,
        "counts_for": dict(zip(CallSide, map(_known, logged.counts_for), strict=True)),
        "withdrawn": logged.withdrawn,
        **_of_call(logged.report, logged.circumstances),
    }


def bare_call_json(bare: UnmatchedCall) -> dict[str, Any]:
    """Returns a call with no procedure, using the same keys as an exchange."""
    return {
        "id": str(bare.call),
        "at": clock.local(bare.circumstances.at).isoformat(timespec="seconds"),
        "time_from": bare.circumstances.time_from,
        "day": bare.day.isoformat(),
        "train": next(iter(bare.trains), None),
        "trains": list(bare.trains),
        **dict.fromkeys(("procedure", "verdict", "alarm", "alarm_entry", "confirmation", "review")),
        "items": {},
        "findings": [asdict(finding) for finding in bare.report.findings],
        **_of_call(bare.report, bare.circumstances),
    }


def listed_json(one: Listed) -> dict[str, Any]:
    return bare_call_json(one) if isinstance(one, UnmatchedCall) else exchange_json(one)


def _of_call(report: Report, known: Circumstances) -> dict[str, Any]:
    call = report.call
    return {
        "drill": known.drill,
        "dispatcher": _known(known.dispatcher),
        "driver": _known(known.driver),
        "line": known.line,
        "source": call.source,
        "audio": [clip.name for clip in known.audio],
        "turns": [{"speaker": turn.speaker, "text": turn.text} for turn in call.turns],
        "engine": call.engine,
        "model": call.model,
        "phrasebook": report.phrasebook,
    }


def _known(person: int | None) -> int | None:
    return None if person == ANONYMOUS else person


def alarm_json(case: Case) -> dict[str, Any]:
    return {
        "entry": case.alarm.entry,
        **case.transit.to_json(),
        "at": clock.local(case.transit.at).isoformat(timespec="seconds"),
        "km": case.alarm.km,
        "duties": [logged.duty.duty for logged in case.duties],
        "exchanges": [logged.id for logged in case.exchanges],
        "findings": [asdict(finding) for finding in of_alarm(case)],
    }


def csv_lines(listed: Iterable[Listed]) -> Iterator[str]:
    yield _csv_line(CSV_COLUMNS)
    for one in listed:
        row = listed_json(one)
        row["findings"] = " ".join(finding["rule"] for finding in row["findings"])
        row |= _bare_cells(one) if isinstance(one, UnmatchedCall) else _exchange_cells(one)
        yield _csv_line(row.get(column) for column in CSV_COLUMNS)


def _exchange_cells(logged: LoggedExchange) -> dict[str, str | None]:
    exchange = logged.exchange
    return {
        "time": f"{clock.local(logged.link.at):%H:%M}" if logged.timed else None,
        "verdict": WITHHELD if logged.withheld else exchange.verdict,
        "surname": said(exchange, "surname"),
        "receiver_name": said(exchange, "receiver_name"),
        "faults": " ".join(exchange.faults),
    }


def _bare_cells(bare: UnmatchedCall) -> dict[str, str | None]:
    return {
        "time": f"{clock.local(bare.circumstances.at):%H:%M}",
        "train": " ".join(bare.trains),
        "procedure": NO_PROCEDURE,
    }


def _csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_as_text, cells))
    return line.getvalue()


def _as_text(cell: object) -> str:
    """Escapes a cell so that no spreadsheet runs it as a formula, even one that splits on semicolons."""
    text = "".join(char if char.isprintable() else " " for char in ("" if cell is None else str(cell)))
    return ";".join("'" + part if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";"))
