"""Looks up the staff: who has a record, and who may use the bot and the review pages."""

import json
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from assistant.logbook import clock
from assistant.logbook.chain.entry import ANONYMOUS, Entry
from assistant.logbook.store import Logbook, Parameters
from assistant.logbook.tables.fault_attribution import CallSide

ERASED_NAME = "Persona cancellata"


class Role(StrEnum):
    DCO = "dco"
    DM = "dm"
    DRIVER = "driver"
    TRAINER = "trainer"
    AUDITOR = "auditor"


@dataclass(frozen=True, slots=True)
class Person:
    id: int
    """The number of the entry that first named them."""
    name: str
    role: Role
    telegram: int | None
    revoked: bool
    number: str | None = None
    """Their staff number, which tells namesakes apart."""


def everyone(logbook: Logbook) -> list[Person]:
    return _people(logbook, "1")


def lines_of(logbook: Logbook, person_id: int) -> tuple[str, ...]:
    """Returns the lines that the staff list gives a person. With none, they work on any line."""
    latest = """seq = (SELECT max(seq) FROM entries
                       WHERE kind = 'staff-lines' AND json_extract(text, '$.person') = ?)"""
    return next((tuple(entry.body["lines"]) for entry in logbook.entries_where(latest, (person_id,))), ())


def lines_by_person(logbook: Logbook) -> dict[int, tuple[str, ...]]:
    """Returns `lines_of` for everyone, in one query."""
    return {entry.body["person"]: tuple(entry.body["lines"]) for entry in _not_erased(logbook, "staff-lines")}


def assignment_of(logbook: Logbook, call: int) -> Entry | None:
    """Returns the latest entry that says who took part in a recorded call."""
    return next(logbook.entries_where("seq = (SELECT entry FROM assignments WHERE call = ?)", (call,)), None)


def unassigned_calls(logbook: Logbook, post: CallSide) -> dict[str, list[int]]:
    """Returns the calls with nobody assigned on this side, grouped by the name that the recorder gave."""
    sql = f"""SELECT listed_{post}, json_group_array(call) FROM assignments
              WHERE {post} IS NULL AND listed_{post} IS NOT NULL GROUP BY 1"""
    return {listed: json.loads(calls) for listed, calls in logbook.rows(sql)}


def any_person(logbook: Logbook, person_id: int) -> Person | None:
    """Returns a person, whether or not they are revoked."""
    return next(iter(_people(logbook, "id = ?", (person_id,))), None)


def active_person(logbook: Logbook, person_id: int) -> Person | None:
    """Returns a person who is not revoked. Call it on every request, so that a revocation takes effect at once."""
    return next(iter(_people(logbook, "id = ? AND revoked IS NULL", (person_id,))), None)


def person_on_telegram(logbook: Logbook, account: int) -> Person | None:
    return next(iter(_people(logbook, "telegram = ?", (account,))), None)


def code_holder(logbook: Logbook, code_hash: str, now: datetime, *, web: bool) -> Person | None:
    condition = "id = (SELECT person FROM codes WHERE hash = ? AND expires > ? AND (? OR NOT web_only))"
    return next(iter(_people(logbook, condition, (code_hash, clock.stamp(now), web))), None)


def _people(logbook: Logbook, condition: str, parameters: Parameters = ()) -> list[Person]:
    rows = logbook.rows(f"SELECT * FROM people WHERE {condition} ORDER BY id", parameters)
    return [
        Person(entry, name, Role(role), telegram, bool(revoked), number)
        for entry, name, role, telegram, revoked, number in rows
    ]


def person_name(logbook: Logbook, person_id: int) -> str:
    """Returns the current name. A revoked person keeps theirs, and an erased one gets a placeholder."""
    person = any_person(logbook, person_id)
    return person.name if person else ERASED_NAME


def changes_to(logbook: Logbook, person_id: int) -> list[Entry]:
    """Returns the entries that opened their record, and that changed their name, role, number or access."""
    kinds = "('person-amended', 'staff-number', 'revocation', 'reinstatement')"
    later = logbook.entries_where(f"kind IN {kinds} AND json_extract(text, '$.person') = ?", (person_id,))
    return [logbook.entry(person_id), *later]


def former_names(logbook: Logbook) -> list[tuple[int, str]]:
    """Returns every name, with the person's id, that a corrected record has had."""
    amended = [(entry.body["person"], entry.body["name"]) for entry in _not_erased(logbook, "person-amended")]
    return [*amended, *((person, logbook.entry(person).body["name"]) for person, _ in amended)]


def former_numbers(logbook: Logbook, person_id: int) -> set[str]:
    """Returns every staff number that a person has had, including the current one."""
    return {number for entry in changes_to(logbook, person_id) if (number := entry.body.get("number"))}


def _not_erased(logbook: Logbook, kind: str) -> list[Entry]:
    return [entry for entry in logbook.of_kind(kind) if entry.body["person"] != ANONYMOUS]
