"""Which exchanges are meant, as SQL. Lists, counts and exports all use it, so they cannot disagree."""

import json
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from assistant.logbook.queries.measures import NOTICE_MINUTES, RESULTS, Measure, Result, score
from assistant.logbook.queries.people import everyone
from assistant.logbook.queries.search import MAX_SEARCH_WORDS, match_query, name_words, number_key
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import FAILED, CallSide
from assistant.logbook.tables.review_priority import OUTCOME
from assistant.logbook.tables.withheld_findings import ALARMS_WITH_SEALED_ANSWER, REVEALING_RULES
from assistant.readback.report import Verdict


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
    has_procedure: bool | None = None
    """It holds for every exchange, and so leaves out the calls with no procedure."""
    sample: int | None = None
    sampled: bool | None = None
    """Whether it was decided in a sample."""
    post: CallSide | None = None
    """Narrows `record`, `unassigned`, `sent`, `fault` and `measure` to one end of the call."""
    sent: bool | None = None
    """Whether `post` gave the order."""
    fault: str | None = None
    """The kind of a fault that stands, even if it was corrected in the call."""
    item: str | None = None
    """That fault's item or rule."""
    measure: Measure | None = None
    result: Result | None = None
    """How it counts in `measure`. By default, it is a hit or a miss."""
    notice_over: int | None = None
    notice_within: int | None = None
    """The minutes after its alarm, for the first complete part A."""


ITS_FAULTS = """f.call = exchanges.call AND f.position = exchanges.position AND stands AND post = coalesce(:post, post)
                AND (:record IS NULL OR :record = iif(post = 'driver', driver_record, dispatcher_record))"""
"""Joins `faults f`: those that stand, against the filter's post and person if it has them."""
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
"""Faults and measures leave a sealed exchange out for every reader."""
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
    """The filter as a condition on the table `exchanges`."""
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
    """The same on `bare_calls`. A call with no procedure meets no condition that needs an exchange."""
    given = _given(wanted)
    conditions = [_OF_A_BARE_CALL[name] for name in given if name in _CONDITIONS]
    return _with_people(logbook, wanted, conditions if given.keys() <= _OF_ANY_CALL else ["0"], "assigned_names")


def of_any_call(wanted: Filter) -> Filter:
    """Without the conditions that need an exchange."""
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
    """By their name as it now stands, or by their staff number."""
    number = number_key(text) if any(map(str.isdigit, text)) else None
    return [
        one.id
        for one in everyone(logbook)
        if set(words) <= set(name_words(one.name)) or (one.number and number_key(one.number) == number)
    ]
