"""Finds logged exchanges: in time order, or as a queue for review."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal

from assistant.logbook.queries import blind_review
from assistant.logbook.queries.call_data_classes import Circumstances, Filing, Link, LoggedExchange
from assistant.logbook.queries.filters import Filter as Filter
from assistant.logbook.queries.filters import where
from assistant.logbook.store import Logbook
from assistant.logbook.tables.blind_review_hidden_findings import ALARMS_WITH_SEALED_ANSWER
from assistant.readback.report import Report, Verdict

Order = Literal["urgent", "newest", "oldest", "train", "procedure"]

_COLUMNS = """call, position, version, link, confirmation, review, review_entry, dispatcher_record, driver_record,
              urgency > 0, sealed, (call, position) IN (SELECT * FROM withdrawals)"""
_NEWEST = "day DESC, at DESC, call DESC, position"
ORDERS: dict[Order, str] = {
    "urgent": f"urgency DESC, {_NEWEST}",
    "newest": _NEWEST,
    "oldest": "day, at, call, position",
    "train": f"train IS NULL, length(train), train, {_NEWEST}",
    "procedure": f"procedure, {_NEWEST}",
}


def find_exchanges(logbook: Logbook, wanted: Filter) -> Iterator[LoggedExchange]:
    """Yields the matching exchanges by service day, then time."""
    return _select(logbook, *where(logbook, wanted), ORDERS["oldest"])


def review_queue(
    logbook: Logbook, wanted: Filter, limit: int, offset: int = 0, order: Order = "urgent"
) -> list[LoggedExchange]:
    """Returns a page of exchanges. By default those that need a review come first, worst first, and then the newest."""
    return list(_select(logbook, *where(logbook, wanted), f"{ORDERS[order]} LIMIT {limit:d} OFFSET {offset:d}"))


def queue_places(logbook: Logbook, wanted: Filter, order: Order) -> list[tuple[int, int]]:
    """Returns the call and position of each exchange, without loading the exchanges."""
    condition, parameters = where(logbook, wanted)
    sql = f"SELECT call, position FROM exchanges WHERE {condition} ORDER BY {ORDERS[order]}"
    return list(logbook.rows(sql, parameters))


def count_with_pending(logbook: Logbook, wanted: Filter) -> tuple[int, int]:
    condition, parameters = where(logbook, wanted)
    sql = f"SELECT count(*), total(urgency > 0) FROM exchanges WHERE {condition}"
    count, pending = next(logbook.rows(sql, parameters))
    return count, int(pending)


def count_exchanges(logbook: Logbook, wanted: Filter) -> int:
    condition, parameters = where(logbook, wanted)
    return int(next(logbook.rows(f"SELECT count(*) FROM exchanges WHERE {condition}", parameters))[0])


def _select(logbook: Logbook, condition: str, parameters: dict[str, Any], order: str) -> Iterator[LoggedExchange]:
    @lru_cache(maxsize=1)
    def judgement(version: int) -> tuple[Report, Circumstances, list[Filing], bool]:
        entry = logbook.entry(version)
        body = entry.body
        filings = [Filing.from_json(filing) for filing in body["filings"]]
        corrected = body.get("corrected", entry.kind == "correction")
        return Report.from_json(body["report"]), Circumstances.from_json(body), filings, corrected

    telling = f"alarm IN {ALARMS_WITH_SEALED_ANSWER}" if (withholds := logbook.withholds) else "0"
    sql = f"SELECT {_COLUMNS}, {telling} FROM exchanges WHERE {condition} ORDER BY {order}"
    for row in logbook.rows(sql, parameters):
        call, position, version, link_entry, confirmation, review, review_entry, dispatcher, driver, *flags = row
        report, circumstances, filings, corrected = judgement(version)
        filing = filings[position - 1]
        link = Link.from_json(logbook.entry(link_entry).body) if link_entry else Link(filing.at, filing.day)
        by_party, by_trainer = (Verdict(decision) if decision else None for decision in (confirmation, review))
        pending, sealed, withdrawn, tells = map(bool, flags)
        logged = LoggedExchange(
            *(call, position, version, report, circumstances, filing, link, by_party, by_trainer, corrected),
            pending=pending,
            sealed=sealed,
            withdrawn=withdrawn,
            counts_for=(dispatcher, driver),
            review_entry=review_entry,
        )
        if sealed and withholds:
            logged = blind_review.withhold(logged)
        yield blind_review.without_revealing_findings(logged) if tells else logged


def current_call(logbook: Logbook, call: int) -> tuple[Report, Circumstances] | None:
    """Returns a call's latest version, even if it has no exchange. The original stays in `logbook.entry(call)`."""
    for (version,) in logbook.rows("SELECT version FROM calls WHERE call = ?", (call,)):
        body = logbook.entry(version).body
        report = Report.from_json(body["report"])
        shown = blind_review.words_only(report) if blind_review.is_withheld(logbook, call) else report
        return shown, Circumstances.from_json(body)
    return None


def latest_version(logbook: Logbook, call: int) -> int:
    return int(logbook.row("SELECT version FROM calls WHERE call = ?", (call,))[0])
