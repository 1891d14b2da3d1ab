"""Calls in which no procedure was recognised. They have no exchange, so no queue of exchanges shows them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from assistant.logbook.calls import Circumstances
from assistant.logbook.exchanges import Filter, where
from assistant.logbook.store import Logbook
from assistant.readback.report import Report
from assistant.trackside.events import service_day


@dataclass(frozen=True, slots=True)
class BareCall:
    call: int
    report: Report
    circumstances: Circumstances


def bare_calls(logbook: Logbook, wanted: Filter) -> Iterator[BareCall]:
    """Newest first. Of the filter, only what a call has without an exchange applies."""
    condition, parameters = where(Filter(drill=None, call=wanted.call, text=wanted.text))
    sql = f"""SELECT call, version FROM calls WHERE {condition}
              AND NOT EXISTS (SELECT 1 FROM exchanges WHERE exchanges.call = calls.call) ORDER BY call DESC"""
    for call, version in logbook.rows(sql, parameters):
        body = logbook.entry(version).body
        known = Circumstances.from_json(body)
        if (
            wanted.drill in (None, known.drill)
            and wanted.train in (None, known.train)
            and wanted.party in (None, known.dispatcher, known.driver)
            and (wanted.since or date.min) <= service_day(known.at) <= (wanted.until or date.max)
        ):
            yield BareCall(call, Report.from_json(body["report"]), known)
