"""Calls in which no procedure was recognised. They have no exchange, so no queue of exchanges shows them."""

from collections.abc import Iterator
from dataclasses import dataclass

from assistant.logbook.queries.calls import Circumstances
from assistant.logbook.queries.exchanges import Filter, where
from assistant.logbook.store import Logbook
from assistant.readback.report import Report

_OF_A_CALL = ("drill", "call", "train", "since", "until", "line", "party", "text")


@dataclass(frozen=True, slots=True)
class BareCall:
    call: int
    report: Report
    circumstances: Circumstances


def bare_calls(logbook: Logbook, wanted: Filter, offset: int = 0) -> Iterator[BareCall]:
    """Newest first. Of the filter, only what a call has without an exchange applies."""
    condition, parameters = where(Filter(**{name: getattr(wanted, name) for name in _OF_A_CALL}))
    sql = f"SELECT call, version FROM bare_calls WHERE {condition} ORDER BY call DESC LIMIT -1 OFFSET {offset:d}"
    for call, version in logbook.rows(sql, parameters):
        body = logbook.entry(version).body
        yield BareCall(call, Report.from_json(body["report"]), Circumstances.from_json(body))
