"""Logged exchanges and alarms as JSON and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from assistant.desk.alarms.cases import Case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.intake.call_facts import said
from assistant.logbook import clock
from assistant.logbook.queries.calls import LoggedExchange
from assistant.logbook.tables.fault_attribution import Post

CSV_COLUMNS = (
    *("id", "day", "time", "train", "procedure", "verdict", "confirmation", "review"),
    *("surname", "receiver_name", "alarm", "faults", "findings", "drill", "source"),
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def exchange_json(logged: LoggedExchange) -> dict[str, Any]:
    """The exchange as `inteso check` gives it, with what the logbook adds."""
    known, call = logged.circumstances, logged.report.call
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
        "drill": known.drill,
        "dispatcher": known.dispatcher,
        "driver": known.driver,
        "counts_for": dict(zip(Post, logged.counts_for, strict=True)),
        "withdrawn": logged.withdrawn,
        "line": known.line,
        "source": call.source,
        "audio": [clip.name for clip in known.audio],
        "turns": [{"speaker": turn.speaker, "text": turn.text} for turn in call.turns],
        "engine": call.engine,
        "model": call.model,
        "phrasebook": logged.report.phrasebook,
    }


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


def csv_lines(exchanges: Iterable[LoggedExchange]) -> Iterator[str]:
    yield _csv_line(CSV_COLUMNS)
    for logged in exchanges:
        exchange = logged.exchange
        row = exchange_json(logged) | {
            "time": f"{clock.local(logged.link.at):%H:%M}" if logged.timed else None,
            "surname": said(exchange, "surname"),
            "receiver_name": said(exchange, "receiver_name"),
            "faults": " ".join(exchange.faults),
            "findings": " ".join(finding.rule for finding in logged.findings),
        }
        yield _csv_line(row[column] for column in CSV_COLUMNS)


def _csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_as_text, cells))
    return line.getvalue()


def _as_text(cell: object) -> str:
    """A spreadsheet must not run a cell as a formula, even one that splits on semicolons."""
    text = "".join(char if char.isprintable() else " " for char in ("" if cell is None else str(cell)))
    return ";".join("'" + part if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in text.split(";"))
