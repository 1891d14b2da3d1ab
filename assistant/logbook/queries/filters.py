"""Turns a `Filter` into an SQL condition. Lists, counts and exports all use it, so they cannot disagree."""

import json
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from assistant.logbook.queries.people import everyone
from assistant.logbook.queries.search import MAX_SEARCH_WORDS, match_query, name_words, number_key
from assistant.logbook.queries.statistic_definitions import NOTICE_MINUTES, RESULTS, Measure, Result, score
from assistant.logbook.store import Logbook
from assistant.logbook.tables.blind_review_hidden_findings import ALARMS_WITH_SEALED_ANSWER, REVEALING_RULES
from assistant.logbook.tables.fault_attribution import FAILED, CallSide
from assistant.logbook.tables.scoring_and_priority import OUTCOME
from assistant.readback.report import Verdict


@dataclass(frozen=True, slots=True)
class Filter:
    """Selects exchanges. Every field that is not None must match."""

    drill: bool | None = False
    call: int | None = None
    train: str | None = None
    since: date | None = None
    until: date | None = None
    """The last service day, inclusive."""
    procedure: str | None = None
    verdict: Verdict | None = None
    """The machine's verdict."""
    reviewed: bool | None = None
    party: int | None = None
    """An enrolled person who took part. Use this, never `person`, to decide who may see a call."""
    person: str | None = None
    """A spoken name or an enrolled party's, as whole words in any order and case; or a staff number."""
    alarm: int | None = None
    event: str | None = None
    finding: str | None = None
    text: str | None = None
    """Words that the call's transcript contains. The last may be a prefix."""
    line: str | None = None
    tag: str | None = None
    """One of its procedure's tags."""
    record: int | None = None
    """A person for whom the call counts, through the bot or by an assignment. It gives no access."""
    unassigned: bool | None = None
    """Whether the dispatcher or the driver is not known."""
    pending: bool | None = None
    """Whether it needs a review."""
    failed: bool | None = None
    """Whether the outcome is mismatch, incomplete or unanswered."""
    sealed: bool | None = None
    """Whether it was drawn for a sample and awaits its review."""
    has_procedure: bool | None = None
    """True for every exchange, so setting it leaves out the calls with no procedure."""
    sample: int | None = None
    sampled: bool | None = None
    """Whether it was decided in a sample."""
    post: CallSide | None = None
    """Narrows `record`, `unassigned`, `sent`, `fault` and `measure` to one side of the call."""
    sent: bool | None = None
    """Whether `post` gave the order."""
    fault: str | None = None
    """The kind of a fault that counts against someone, even if it was corrected during the call."""
    item: str | None = None
    """That fault's item or rule."""
    measure: Measure | None = None
    result: Result | None = None
    """How it counts in `measure`. By default, it is a hit or a miss."""
    notice_over: int | None = None
    notice_within: int | None = None
    """Bounds on the minutes from an alarm to its first complete part A."""


ITS_FAULTS = """f.call = exchanges.call AND f.position = exchanges.position AND stands AND post = coalesce(:post, post)
                AND (:record IS NULL OR :record = iif(post = 'driver', driver_record, dispatcher_record))"""
"""Joins `faults f`: the faults that count, limited to the filter's side and person if it has them."""
_CONDITIONS = {
    # `likelihood` says that most rows match, so that SQLite does not scan an index just because it covers them.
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
    "pending": "(urgency > 0) = :pending",
    "failed": f"({OUTCOME} IN {FAILED}) = :failed",
    "sealed": "sealed = :sealed",
    "has_procedure": ":has_procedure",
    "sample": "call IN (SELECT call FROM draws WHERE sample = :sample)",
    "sampled": "(call IN (SELECT call FROM blind_reviews)) = :sampled",
    "sent": "(sender IS :post) = :sent",
    "fault": f"""NOT sealed AND (call, position) IN (SELECT call, position FROM faults WHERE kind = :fault)
                 AND EXISTS (SELECT 1 FROM faults f
                             WHERE kind = :fault AND what = coalesce(:item, what) AND {ITS_FAULTS})""",
    "notice_over": f"alarm NOT NULL AND {NOTICE_MINUTES} > :notice_over",
    "notice_within": f"alarm NOT NULL AND {NOTICE_MINUTES} <= :notice_within",
}
_OF_THE_JUDGEMENT = {"verdict", "finding", "failed", "reviewed"}
"""The filters that would reveal a sealed verdict. Faults and measures already leave it out for every reader."""
_OF_ANY_CALL = {
    "drill",
    "call",
    "train",
    "since",
    "until",
    "line",
    "party",
    "person",
    "text",
    "record",
    "post",
    "unassigned",
}
_OF_A_BARE_CALL = _CONDITIONS | {
    "train": "instr(trains, json_quote(:train))",
    "text": "call IN (SELECT rowid FROM search WHERE search MATCH :text AND +rowid IN (SELECT call FROM bare_calls))",
}

Condition = tuple[str, dict[str, Any]]
"""SQL and its parameters."""


def where(logbook: Logbook, wanted: Filter) -> Condition:
    """Returns the filter as a condition on the table `exchanges`."""
    given = _given(wanted)
    conditions = [_CONDITIONS[name] for name in given if name in _CONDITIONS]
    if wanted.pending:
        conditions.append("urgency > 0")  # So written, SQLite can use the index.
    if wanted.measure:
        conditions.append(f"{score(wanted.measure, wanted.post)} {RESULTS[wanted.result or 'counted']}")
    if logbook.withholds and given.keys() & _OF_THE_JUDGEMENT:
        conditions.append("NOT sealed")
    if logbook.withholds and wanted.finding in REVEALING_RULES:
        conditions.append(f"coalesce(alarm, 0) NOT IN {ALARMS_WITH_SEALED_ANSWER}")
    return _with_people(logbook, wanted, conditions, "names || ' ' || assigned_names")


def where_bare(logbook: Logbook, wanted: Filter) -> Condition:
    """Returns the filter as a condition on `bare_calls`. No such call matches a condition that needs an exchange."""
    given = _given(wanted)
    conditions = [_OF_A_BARE_CALL[name] for name in given if name in _CONDITIONS]
    return _with_people(logbook, wanted, conditions if given.keys() <= _OF_ANY_CALL else ["0"], "assigned_names")


def of_any_call(wanted: Filter) -> Filter:
    """Returns the filter without the conditions that need an exchange."""
    return Filter(**{name: getattr(wanted, name) for name in _OF_ANY_CALL})


def _given(wanted: Filter) -> dict[str, Any]:
    given = {field.name: value for field in fields(wanted) if (value := getattr(wanted, field.name)) is not None}
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()}


def _with_people(logbook: Logbook, wanted: Filter, conditions: list[str], names: str) -> Condition:
    values = dict.fromkeys(("post", "record", "item")) | _given(wanted)
    records = [f"{post}_record" for post in ([wanted.post] if wanted.post else CallSide)]
    if wanted.record is not None:
        conditions.append(f"({' OR '.join(f'{record} = :record' for record in records)})")
    if wanted.unassigned is not None:
        conditions.append(f"({' OR '.join(f'{record} IS NULL' for record in records)}) = :unassigned")
    if wanted.person is not None:
        words = name_words(wanted.person)[:MAX_SEARCH_WORDS] or ["?"]
        values |= {f"name_{number}": f" {word} " for number, word in enumerate(words)}
        values["people"] = json.dumps(_people_called(logbook, wanted.person, words))
        named = " AND ".join(f"instr(' ' || {names} || ' ', :name_{number})" for number in range(len(words)))
        on_record = (f"+{post}_record IN (SELECT value FROM json_each(:people))" for post in CallSide)
        conditions.append(f"({' OR '.join([*on_record, named])})")
    if wanted.text is not None:
        values["text"] = match_query(wanted.text)
    return " AND ".join(conditions) or "1", values


def _people_called(logbook: Logbook, text: str, words: list[str]) -> list[int]:
    """Finds people by their current name, or by their staff number."""
    number = number_key(text) if any(map(str.isdigit, text)) else None
    return [
        one.id
        for one in everyone(logbook)
        if set(words) <= set(name_words(one.name)) or (one.number and number_key(one.number) == number)
    ]
