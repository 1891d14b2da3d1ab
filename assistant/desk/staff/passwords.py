"""Passwords, with which people sign in again unaided. Their hashes are working state, so no chain or export has one."""

import secrets
import unicodedata
from hashlib import scrypt
from typing import Any

from assistant.desk.staff.guesses import Guesses, Refusal
from assistant.desk.staff.names import name_key
from assistant.logbook.queries.people import Person, everyone
from assistant.logbook.state import State
from assistant.logbook.store import Logbook

MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 12, 200
MIN_DISTINCT_CHARACTERS = 5
_SPACE = "passwords"
_COST = {"n": 2**15, "r": 8, "p": 3}
"""One of OWASP's settings for scrypt: 32 MB a guess."""
_MAX_MEMORY = 2**27
_NOBODYS: dict[str, Any] = {"salt": "00" * 16, "hash": "", "cost": _COST}


def has_password(logbook: Logbook, person: Person) -> bool:
    return State(logbook, _SPACE).get(str(person.id)) is not None


def is_fit(password: str, person: Person) -> bool:
    return (
        MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH
        and len(set(password)) >= MIN_DISTINCT_CHARACTERS
        and name_key(password) != name_key(person.name)
    )


def set_password(logbook: Logbook, person: Person, password: str) -> None:
    salt = secrets.token_hex(16)
    stored = {"salt": salt, "hash": _hashed(password, salt, _COST), "cost": _COST}
    with logbook.transaction():
        State(logbook, _SPACE).put(str(person.id), stored)
        logbook.append("password", {"person": person.id}, actor=person.id)


def is_password_of(logbook: Logbook, person: Person | None, password: str) -> bool:
    """It takes as long for nobody, so the time does not show who has a password."""
    stored = (person and State(logbook, _SPACE).get(str(person.id))) or _NOBODYS
    return secrets.compare_digest(_hashed(password, stored["salt"], stored["cost"]), stored["hash"])


def sign_in_by_password(logbook: Logbook, who: str, password: str, caller: str) -> Person | Refusal:
    """`who` is a name or a staff number. Signing in as oneself does not forgive the guesses at another's password."""
    wanted = name_key(who)
    callers = (f"web:{caller}", f"password:{caller}:{' '.join(wanted)}")
    with logbook.transaction():
        counts = [Guesses(logbook, one) for one in callers]
        if barred := next(filter(None, (guesses.barred for guesses in counts)), None):
            return barred
        # Counted beforehand, since hashing is too slow to hold the logbook for.
        refusal = max((guesses.wrong() for guesses in counts), key=lambda refused: refused.wait)
    named = [
        person
        for person in everyone(logbook)
        if not person.revoked and wanted in (name_key(person.name), person.number and name_key(person.number))
    ]
    candidates: list[Person | None] = [person for person in named if has_password(logbook, person)]
    match [person for person in candidates or [None] if is_password_of(logbook, person, password)]:
        case [Person() as person]:
            with logbook.transaction():
                for guesses in counts:
                    guesses.right()
                logbook.append("sign-in", {"person": person.id, "code": None}, actor=person.id)
            return person
    return refusal


def _hashed(password: str, salt: str, cost: dict[str, int]) -> str:
    text = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return scrypt(text, salt=bytes.fromhex(salt), maxmem=_MAX_MEMORY, **cost).hex()
