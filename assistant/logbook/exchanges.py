"""Finds logged exchanges: in time order, or as a queue for review."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import lru_cache
from typing import Any

from assistant.logbook.calls import Circumstances, Filing, Link, LoggedExchange
from assistant.logbook.store import Logbook
from assistant.readback.report import Report, Verdict

MAX_SEARCH_WORDS = 20
_WORD = re.compile(r"[^\W_]+")
_COLUMNS = "call, position, version, link, confirmation, review"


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
    """A name that was said, or that of an enrolled party: whole words, in any order and case."""
    alarm: int | None = None
    event: str | None = None
    finding: str | None = None
    text: str | None = None
    """Words that the call's transcript holds; the last may be only begun."""


_CONDITIONS = {
    "drill": "drill = :drill",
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
}


def name_words(name: str) -> list[str]:
    return _WORD.findall(name.casefold())


def find_exchanges(logbook: Logbook, wanted: Filter) -> Iterator[LoggedExchange]:
    """By service day, then time."""
    return _select(logbook, wanted, "day, at, call, position")


def review_queue(logbook: Logbook, wanted: Filter, limit: int, offset: int = 0) -> list[LoggedExchange]:
    """Unreviewed first, then the worst, then the newest."""
    order = f"review IS NOT NULL, severity DESC, at DESC, call DESC, position LIMIT {limit:d} OFFSET {offset:d}"
    return list(_select(logbook, wanted, order))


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
    if wanted.person is not None:
        for number, word in enumerate(name_words(wanted.person)[:MAX_SEARCH_WORDS] or ["?"]):
            conditions.append(f"instr(' ' || names || ' ', :name_{number})")
            values[f"name_{number}"] = f" {word} "
    if wanted.text is not None:
        # Only letters and digits reach FTS, each word quoted, so no punctuation can be read as its syntax.
        values["text"] = " ".join(f'"{word}"' for word in _WORD.findall(wanted.text)[:MAX_SEARCH_WORDS] or [""]) + "*"
    return " AND ".join(conditions) or "1", values


def _select(logbook: Logbook, wanted: Filter, order: str) -> Iterator[LoggedExchange]:
    @lru_cache(maxsize=1)
    def judgement(version: int) -> tuple[Report, Circumstances, list[Filing], bool]:
        entry = logbook.entry(version)
        body = entry.body
        filings = [Filing.from_json(filing) for filing in body["filings"]]
        return Report.from_json(body["report"]), Circumstances.from_json(body), filings, entry.kind == "correction"

    condition, parameters = where(wanted)
    sql = f"SELECT {_COLUMNS} FROM exchanges WHERE {condition} ORDER BY {order}"
    for call, position, version, link_entry, confirmation, review in logbook.rows(sql, parameters):
        report, circumstances, filings, corrected = judgement(version)
        filing = filings[position - 1]
        link = Link.from_json(logbook.entry(link_entry).body) if link_entry else Link(filing.at, filing.day)
        by_party, by_trainer = (Verdict(decision) if decision else None for decision in (confirmation, review))
        yield LoggedExchange(
            call, position, version, report, circumstances, filing, link, by_party, by_trainer, corrected
        )


def current_call(logbook: Logbook, call: int) -> tuple[Report, Circumstances] | None:
    """A call as last judged, even if it holds no exchange. The original stays in `logbook.entry(call)`."""
    for (version,) in logbook.rows("SELECT version FROM calls WHERE call = ?", (call,)):
        body = logbook.entry(version).body
        return Report.from_json(body["report"]), Circumstances.from_json(body)
    return None
