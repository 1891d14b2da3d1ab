"""Finds the drills that a person did in the bot, and those that a trainer assigned to them."""

from dataclasses import dataclass
from datetime import date

from assistant.logbook.chain.entry import Entry
from assistant.logbook.store import Logbook

SET, WITHDRAWN = "drill-set", "drill-withdrawn"


@dataclass(frozen=True, slots=True)
class DrillResult:
    entry: int
    day: date
    procedure: str
    passed: bool


def drill_results(logbook: Logbook, person: int) -> list[DrillResult]:
    """Returns the person's results, oldest first."""
    sql = """SELECT seq, day, procedure, json_extract(text, '$.passed')
             FROM entries CROSS JOIN exchanges ON call = json_extract(text, '$.call') AND position = 1
             WHERE kind = 'drill' AND actor = ? ORDER BY seq"""
    return [
        DrillResult(entry, date.fromisoformat(day), procedure, bool(passed))
        for entry, day, procedure, passed in logbook.rows(sql, (person,))
    ]


def drill_settings(logbook: Logbook, person: int) -> list[Entry]:
    """Returns the entries that assigned or withdrew this person's drills, oldest first."""
    return list(
        logbook.entries_where("kind IN (?, ?) AND json_extract(text, '$.person') = ?", (SET, WITHDRAWN, person))
    )
