"""Finds calls in which no procedure was recognised. They have no exchange, and so no verdict."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.filters import Filter, where_bare
from assistant.logbook.store import Logbook
from assistant.readback.report import Report


@dataclass(frozen=True, slots=True)
class UnmatchedCall:
    call: int
    report: Report
    circumstances: Circumstances
    day: date
    trains: tuple[str, ...]
    """The train that was called, then those named in it."""

    @property
    def words(self) -> str:
        return " ".join(turn.text for turn in self.report.call.turns)


def bare_calls(
    logbook: Logbook, wanted: Filter, offset: int = 0, *, newest_first: bool = False
) -> Iterator[UnmatchedCall]:
    condition, parameters = where_bare(logbook, wanted)
    order = "day DESC, at DESC, call DESC" if newest_first else "day, at, call"
    sql = f"""SELECT call, version, day, trains FROM bare_calls WHERE {condition}
              ORDER BY {order} LIMIT -1 OFFSET {offset:d}"""
    for call, version, day, trains in logbook.rows(sql, parameters):
        body = logbook.entry(version).body
        report, known = Report.from_json(body["report"]), Circumstances.from_json(body)
        yield UnmatchedCall(call, report, known, date.fromisoformat(day), tuple(json.loads(trains)))


def count_bare_calls(logbook: Logbook, wanted: Filter) -> int:
    condition, parameters = where_bare(logbook, wanted)
    return int(logbook.row(f"SELECT count(*) FROM bare_calls WHERE {condition}", parameters)[0])
