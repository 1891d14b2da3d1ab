"""Lets people sign in with a password. The hashes are working state, so they are in neither the chain nor exports."""

import secrets
import unicodedata
from hashlib import scrypt
from typing import Any

from assistant.desk.staff.name_comparison import name_key
from assistant.desk.staff.sign_in_throttle import Refusal, SignInThrottle
from assistant.logbook.queries.people import Person, everyone
from assistant.logbook.store import Logbook
from assistant.logbook.working_state import State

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


def login_of(logbook: Logbook, person: Person) -> str:
    """Returns the name that they chose to sign in with.

    It goes on working if a trainer corrects the name in their record.
    """
    return str((State(logbook, _SPACE).get(str(person.id)) or {}).get("login", person.name))


def is_free(logbook: Logbook, login: str, person: Person) -> bool:
    """Returns whether the person may use this login. Their own name is always allowed, even if a namesake has it."""
    called = _called(logbook, login)
    return bool(name_key(login)) and (person in called or not called)


def set_password(logbook: Logbook, person: Person, password: str, login: str | None = None) -> None:
    salt = secrets.token_hex(16)
    stored = {"salt": salt, "hash": _hashed(password, salt, _COST), "cost": _COST}
    with logbook.transaction():
        State(logbook, _SPACE).put(str(person.id), stored | {"login": login or login_of(logbook, person)})
        logbook.append("password", {"person": person.id}, actor=person.id)


def is_password_of(logbook: Logbook, person: Person | None, password: str) -> bool:
    """Checks a password. It takes as long for an unknown person, so timing does not reveal who has a password."""
    stored = (person and State(logbook, _SPACE).get(str(person.id))) or _NOBODYS
    return secrets.compare_digest(_hashed(password, stored["salt"], stored["cost"]), stored["hash"])


def sign_in_by_password(
    logbook: Logbook, who: str, password: str, caller: str, chosen: int | None = None
) -> Person | list[Person] | Refusal:
    """Signs in by name or staff number. If several people match with that password, it returns them to choose from.

    Signing in as oneself does not reset the count of failures on someone else's password.
    """
    wanted = name_key(who)
    callers = (f"web:{caller}", f"password:{caller}:{' '.join(wanted)}")
    with logbook.transaction():
        counts = [SignInThrottle(logbook, one) for one in callers]
        if barred := next(filter(None, (throttle.barred for throttle in counts)), None):
            return barred
        # Count the failure in advance, since hashing is too slow to do while the logbook is locked.
        refusal = max((throttle.wrong() for throttle in counts), key=lambda refused: refused.wait)
    candidates: list[Person | None] = [person for person in _called(logbook, who) if has_password(logbook, person)]
    fitting = [person for person in candidates or [None] if is_password_of(logbook, person, password) and person]
    if not fitting:
        return refusal
    fitting = [person for person in fitting if person.id == chosen] or fitting
    with logbook.transaction():
        for throttle in counts:
            throttle.right()
        if len(fitting) > 1:
            return fitting
        logbook.append("sign-in", {"person": fitting[0].id, "code": None}, actor=fitting[0].id)
    return fitting[0]


def _called(logbook: Logbook, who: str) -> list[Person]:
    logins = {int(person): stored.get("login") for person, stored in State(logbook, _SPACE).items()}
    return [
        one
        for one in everyone(logbook)
        if not one.revoked and name_key(who) in map(name_key, filter(None, (one.name, one.number, logins.get(one.id))))
    ]


def _hashed(password: str, salt: str, cost: dict[str, int]) -> str:
    text = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return scrypt(text, salt=bytes.fromhex(salt), maxmem=_MAX_MEMORY, **cost).hex()
