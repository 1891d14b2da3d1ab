"""Finds logged exchanges: in time order, or as a queue for review."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import lru_cache
from typing import Any, Literal

from assistant.logbook.queries.calls import Circumstances, Filing, Link, LoggedExchange
from assistant.logbook.queries.search import MAX_SEARCH_WORDS, match_query, name_words, number_key
from assistant.logbook.store import Logbook
from assistant.readback.report import Report, Verdict

Order = Literal["urgent", "newest", "oldest", "train", "procedure"]

_COLUMNS = """call, position, version, link, confirmation, review, dispatcher_record, driver_record,
              urgency > 0, sealed, (call, position) IN (SELECT * FROM withdrawals)"""
_NEWEST = "day DESC, at DESC, call DESC, position"
_ORDERS: dict[Order, str] = {
    "urgent": f"urgency DESC, {_NEWEST}",
    "newest": _NEWEST,
    "oldest": "day, at, call, position",
    "train": f"train IS NULL, length(train), train, {_NEWEST}",
    "procedure": f"procedure, {_NEWEST}",
}


@dataclass(frozen=True, slots=True)
class Filter:
    """Every field that is not None must hold."""

    drill: bool | None = False
    call: int | None = None
    train: str | None = None
    since: date | None = None
    until: date | None = None
    """The last service day, itself included."""
    procedure: str | None = None
    verdict: Verdict | None = None
    """The machine's verdict."""
    reviewed: bool | None = None
    party: int | None = None
    """An enrolled person who took part. Use this, never `person`, to decide who may see a call."""
    person: str | None = None
    """A name that was said, or that of an enrolled party: whole words, in any order and case. Or a staff number."""
    alarm: int | None = None
    event: str | None = None
    finding: str | None = None
    text: str | None = None
    """Words that the call's transcript holds; the last may be only begun."""
    line: str | None = None
    tag: str | None = None
    """One of its procedure's tags."""
    record: int | None = None
    """A person for whom the call counts, through the bot or by an assignment. It gives no access."""
    unassigned: bool | None = None
    """Whether the dispatcher or the driver is not known."""
    pending: bool | None = None
    """Whether it asks for a review."""
    failed: bool | None = None
    """Whether the outcome is mismatch, incomplete or unanswered."""
    sealed: bool | None = None
    """Whether it was drawn for a sample and awaits its review."""


_CONDITIONS = {
    # Told that these hold for most rows, SQLite does not scan an index just because it can test them there.
    "drill": "likelihood(drill = :drill, 1.0)",
    "line": "likelihood(+line = :line, 1.0)",
    "call": "call = :call",
    "train": "train = :train",
    "since": "day >= :since",
    "until": "day <= :until",
    "procedure": "procedure = :procedure COLLATE NOCASE",
    "verdict": "verdict = :verdict",
    "reviewed": "(review IS NOT NULL) = :reviewed",
    "party": ":party IN (dispatcher, driver)",
    "alarm": "alarm = :alarm",
    "event": "alarm IN (SELECT entry FROM events WHERE alarm AND id = :event)",
    "finding": "(call, position) IN (SELECT call, position FROM findings WHERE rule = :finding)",
    # The plus makes SQLite scan once: looking up each call is slower for a word that most calls hold.
    "text": "+call IN (SELECT rowid FROM search WHERE search MATCH :text)",
    "tag": "instr(tags, ' ' || :tag || ' ')",
    "record": "(dispatcher_record = :record OR driver_record = :record)",
    "unassigned": "(dispatcher_record IS NULL OR driver_record IS NULL) = :unassigned",
    "pending": "(urgency > 0) = :pending",
    "failed": "(coalesce(review, confirmation, verdict) IN ('mismatch', 'incomplete', 'unanswered')) = :failed",
    "sealed": "sealed = :sealed",
}
# The people whose staff number has this `number_key`.
_HOLDERS = """(SELECT id FROM people WHERE :number =
               ltrim(lower(replace(replace(replace(replace(number, ' ', ''), '-', ''), '/', ''), '.', '')), '0'))"""


def find_exchanges(logbook: Logbook, wanted: Filter) -> Iterator[LoggedExchange]:
    """By service day, then time."""
    return _select(logbook, *where(wanted), _ORDERS["oldest"])


def review_queue(
    logbook: Logbook, wanted: Filter, limit: int, offset: int = 0, order: Order = "urgent"
) -> list[LoggedExchange]:
    """By default those that ask for a review come first, from the worst; then the newest."""
    return list(_select(logbook, *where(wanted), f"{_ORDERS[order]} LIMIT {limit:d} OFFSET {offset:d}"))


def queue_places(logbook: Logbook, wanted: Filter, order: Order) -> list[tuple[int, int]]:
    """The call and position of each exchange, without reading any."""
    condition, parameters = where(wanted)
    sql = f"SELECT call, position FROM exchanges WHERE {condition} ORDER BY {_ORDERS[order]}"
    return list(logbook.rows(sql, parameters))


def count_with_pending(logbook: Logbook, wanted: Filter) -> tuple[int, int]:
    condition, parameters = where(wanted)
    sql = f"SELECT count(*), total(urgency > 0) FROM exchanges WHERE {condition}"
    count, pending = next(logbook.rows(sql, parameters))
    return count, int(pending)


def count_exchanges(logbook: Logbook, wanted: Filter) -> int:
    condition, parameters = where(wanted)
    return int(next(logbook.rows(f"SELECT count(*) FROM exchanges WHERE {condition}", parameters))[0])


def where(wanted: Filter) -> tuple[str, dict[str, Any]]:
    """The filter as a condition on the table `exchanges`, with its parameters."""
    values = {field.name: value for field in fields(wanted) if (value := getattr(wanted, field.name)) is not None}
    for name, value in values.items():
        if isinstance(value, date):
            values[name] = value.isoformat()
    conditions = [_CONDITIONS[name] for name in values if name != "person"]
    if wanted.pending:
        conditions.append("urgency > 0")  # So written, SQLite can use the index.
    if wanted.person is not None:
        named = []
        for number, word in enumerate(name_words(wanted.person)[:MAX_SEARCH_WORDS] or ["?"]):
            named.append(f"instr(' ' || names || ' ' || assigned_names || ' ', :name_{number})")
            values[f"name_{number}"] = f" {word} "
        if any(map(str.isdigit, wanted.person)):
            conditions.append(
                f"({' AND '.join(named)} OR dispatcher_record IN {_HOLDERS} OR driver_record IN {_HOLDERS})"
            )
            values["number"] = number_key(wanted.person)
        else:
            conditions += named
    if wanted.text is not None:
        values["text"] = match_query(wanted.text)
    return " AND ".join(conditions) or "1", values


def _select(logbook: Logbook, condition: str, parameters: dict[str, Any], order: str) -> Iterator[LoggedExchange]:
    @lru_cache(maxsize=1)
    def judgement(version: int) -> tuple[Report, Circumstances, list[Filing], bool]:
        entry = logbook.entry(version)
        body = entry.body
        filings = [Filing.from_json(filing) for filing in body["filings"]]
        return Report.from_json(body["report"]), Circumstances.from_json(body), filings, entry.kind == "correction"

    sql = f"SELECT {_COLUMNS} FROM exchanges WHERE {condition} ORDER BY {order}"
    for row in logbook.rows(sql, parameters):
        call, position, version, link_entry, confirmation, review, dispatcher, driver, *flags = row
        report, circumstances, filings, corrected = judgement(version)
        filing = filings[position - 1]
        link = Link.from_json(logbook.entry(link_entry).body) if link_entry else Link(filing.at, filing.day)
        by_party, by_trainer = (Verdict(decision) if decision else None for decision in (confirmation, review))
        pending, sealed, withdrawn = map(bool, flags)
        yield LoggedExchange(
            *(call, position, version, report, circumstances, filing, link, by_party, by_trainer, corrected),
            pending=pending,
            sealed=sealed,
            withdrawn=withdrawn,
            counts_for=(dispatcher, driver),
        )


def current_call(logbook: Logbook, call: int) -> tuple[Report, Circumstances] | None:
    """A call as last judged, even if it holds no exchange. The original stays in `logbook.entry(call)`."""
    for (version,) in logbook.rows("SELECT version FROM calls WHERE call = ?", (call,)):
        body = logbook.entry(version).body
        return Report.from_json(body["report"]), Circumstances.from_json(body)
    return None
