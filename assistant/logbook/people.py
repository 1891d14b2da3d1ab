"""Who may use the bot and the review pages."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from assistant.logbook import clock
from assistant.logbook.store import Logbook, Parameters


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


def everyone(logbook: Logbook) -> list[Person]:
    return _people(logbook, "1")


def active_person(logbook: Logbook, person_id: int) -> Person | None:
    """Ask on every request, and revocation takes effect at once."""
    return next(iter(_people(logbook, "id = ? AND revoked IS NULL", (person_id,))), None)


def person_on_telegram(logbook: Logbook, account: int) -> Person | None:
    return next(iter(_people(logbook, "telegram = ?", (account,))), None)


def code_holder(logbook: Logbook, code_hash: str, now: datetime, *, web: bool) -> Person | None:
    condition = "id = (SELECT person FROM codes WHERE hash = ? AND expires > ? AND (? OR NOT web_only))"
    return next(iter(_people(logbook, condition, (code_hash, clock.stamp(now), web))), None)


def _people(logbook: Logbook, condition: str, parameters: Parameters = ()) -> list[Person]:
    rows = logbook.rows(f"SELECT * FROM people WHERE {condition} ORDER BY id", parameters)
    return [Person(number, name, Role(role), telegram, bool(revoked)) for number, name, role, telegram, revoked in rows]


def person_name(logbook: Logbook, person_id: int) -> str:
    """Revoked or not: the record keeps its names."""
    return str(logbook.entry(person_id).body["name"])
