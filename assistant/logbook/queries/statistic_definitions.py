"""Defines each statistic as SQL on `exchanges`: 1 for a hit, 0 for a miss, and NULL for an exchange left out.

A figure and the list that it links to use the same expression.
"""

from enum import StrEnum
from typing import Literal

from assistant.logbook.tables.fault_attribution import FAILED, CallSide
from assistant.logbook.tables.scoring_and_priority import OUTCOME

Result = Literal["hit", "miss", "counted", "excluded"]
RESULTS: dict[Result, str] = {"hit": "= 1", "miss": "= 0", "counted": "NOT NULL", "excluded": "IS NULL"}

# A sealed part A may be the first complete one, so its alarm has none until that is decided.
NOTICE_MINUTES = f"""(
    SELECT max(round((julianday(exchanges.at) - julianday(events.at)) * 86400000) / 60000, 0) FROM events
    WHERE entry = exchanges.alarm AND NOT sealed AND (call, position) = (
        SELECT call, position FROM exchanges notice WHERE alarm = events.entry AND timed
        AND instr(tags, ' alarm-notice ') AND (sealed OR {OUTCOME} = 'complete')
        ORDER BY at, call, position LIMIT 1))"""
"""The minutes from an alarm to its first complete part A whose time is known.

A spoken time has no seconds, so a prompt notice can seem to precede its alarm.
"""


class Measure(StrEnum):
    FIRST_TIME = "first-time"
    FAULTLESS = "faultless"
    """The exchanges with no fault on the given side; with no side given, on either."""
    OVERRULED = "overruled"
    DRILL_PASSED = "drill-passed"
    MISSED = "missed"
    """Of the exchanges that a blind review found faulty, those that the machine had called complete."""
    FALSE_ALARM = "false-alarm"
    """Of those that a trainer found complete, those that the machine had called faulty."""
    WRONGLY_PASSED = "wrongly-passed"
    """Of those that the machine called complete, those that a trainer found faulty."""
    UNDECIDED = "undecided"
    DOUBTED = "doubted"
    """The blind reviews in which the trainer could not tell. They cannot be used to score the machine."""
    SEEN_BEFORE = "seen-before"
    """Of the decisions in samples, those on a call that the trainer had already opened."""


def _in_samples(hit: str, among: str) -> str:
    return f"""(SELECT {hit} FROM blind_reviews b
                WHERE b.call = exchanges.call AND b.position = exchanges.position AND {among})"""


_TOLD = "NOT seen AND trainer != 'uncertain'"
_SCORES = {
    Measure.FIRST_TIME: "first_time",
    Measure.FAULTLESS: "min(dispatcher_right, driver_right)",
    Measure.OVERRULED: "iif(verdict != 'uncertain' AND NOT sealed, review != verdict, NULL)",
    Measure.DRILL_PASSED: """(SELECT json_extract(text, '$.passed') FROM notes CROSS JOIN entries ON seq = entry
                              WHERE notes.call = exchanges.call AND kind = 'drill' AND position = 1)""",
    Measure.MISSED: _in_samples("machine = 'complete'", f"{_TOLD} AND trainer IN {FAILED}"),
    Measure.FALSE_ALARM: _in_samples(f"machine IN {FAILED}", f"{_TOLD} AND trainer = 'complete'"),
    Measure.WRONGLY_PASSED: _in_samples(f"trainer IN {FAILED}", f"{_TOLD} AND machine = 'complete'"),
    Measure.UNDECIDED: _in_samples("machine = 'uncertain'", _TOLD),
    Measure.DOUBTED: _in_samples("trainer = 'uncertain'", "NOT seen"),
    Measure.SEEN_BEFORE: _in_samples("seen", "1"),
}


def score(measure: Measure, post: CallSide | None = None) -> str:
    return f"{post}_right" if post and measure == Measure.FAULTLESS else _SCORES[measure]
