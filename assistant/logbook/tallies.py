"""What the figures need of each exchange, picked out of its entry without rebuilding the whole report."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from assistant.logbook.exchanges import Filter, where
from assistant.logbook.store import Logbook
from assistant.readback.report import Status, Verdict

_NAME_ITEMS = ("surname", "receiver_name")


@dataclass(frozen=True, slots=True)
class Tally:
    day: date
    procedure: str
    parties: tuple[int, ...]
    names: tuple[str, ...]
    """The surnames that were said."""
    verdict: Verdict
    review: Verdict | None
    tries: tuple[Verdict, ...]
    """The verdict of each earlier attempt, then the outcome."""
    faults: frozenset[tuple[str, Status]]
    """The label and status of each item that was wrong or missing in an attempt that failed."""


def tallies(logbook: Logbook, wanted: Filter) -> Iterator[Tally]:
    condition, parameters = where(wanted)
    sql = f"""SELECT day, procedure, dispatcher, driver, verdict, review, coalesce(review, confirmation, verdict),
                  (SELECT json_extract(text, '$.report.exchanges[' || (position - 1) || ']')
                   FROM entries WHERE seq = version)
              FROM exchanges WHERE {condition}"""
    for day, procedure, dispatcher, driver, verdict, review, outcome, text in logbook.rows(sql, parameters):
        exchange = json.loads(text)
        attempts = [*exchange["attempts"], exchange | {"verdict": outcome}]
        named = (exchange["items"][name] for name in _NAME_ITEMS if name in exchange["items"])
        yield Tally(
            date.fromisoformat(day),
            procedure,
            tuple(filter(None, (dispatcher, driver))),
            tuple(filter(None, (item["sent"] or item["read_back"] for item in named))),
            Verdict(verdict),
            Verdict(review) if review else None,
            tuple(Verdict(attempt["verdict"]) for attempt in attempts),
            frozenset(
                (item["label"], Status(item["status"]))
                for attempt in attempts
                if attempt["verdict"] in (Verdict.MISMATCH, Verdict.INCOMPLETE)
                for item in attempt["items"].values()
                if item["status"] in (Status.MISMATCH, Status.MISSING)
            ),
        )


def last_day(logbook: Logbook, wanted: Filter) -> date | None:
    condition, parameters = where(wanted)
    (day,) = next(logbook.rows(f"SELECT max(day) FROM exchanges WHERE {condition}", parameters))
    return date.fromisoformat(day) if day else None
