"""Invites people, lets them in with a one-time code, and revokes them."""

import re
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import sha256

from assistant.logbook import clock
from assistant.logbook.people import Person, Role, active_person, code_holder, everyone
from assistant.logbook.state import State
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError

INVITATION_LIFE = timedelta(hours=72)
SIGN_IN_CODE_LIFE = timedelta(minutes=10)
MAX_NAME_LENGTH = 80

CODE_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # Crockford's: no I, L, O or U to misread
CODE_GROUPS, GROUP_LENGTH = 4, 4  # 80 bits, so that even the stored hash cannot be searched
_LOOK_ALIKES = str.maketrans("ILO", "110")

WAIT_SECONDS = (0, 0, 0, 5, 15, 60, 300, 900)
"""After the first wrong code, the second, and so on; the last wait then repeats."""
GUESSES_REMEMBERED = timedelta(hours=1)
MAX_GUESSERS = 1000


@dataclass(frozen=True, slots=True)
class Invitation:
    person: Person
    code: str
    """Shown once: the logbook keeps only its hash."""
    expires: datetime


@dataclass(frozen=True, slots=True)
class Refusal:
    """Says nothing of why: an unknown, spent, expired and revoked code look alike."""

    wait: timedelta = timedelta()
    """How long until this caller's next code is looked at."""


def invite(logbook: Logbook, name: str, role: Role, life: timedelta = INVITATION_LIFE) -> Invitation:
    """Adds a person, even if another has the same name, with a code for Telegram or the review pages."""
    name = " ".join(name.split())
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"a name needs 1 to {MAX_NAME_LENGTH} printable characters")
    with logbook.transaction():
        return invite_again(logbook, logbook.append("person", {"name": name, "role": role}).seq, life)


def invite_again(logbook: Logbook, person_id: int, life: timedelta = INVITATION_LIFE) -> Invitation:
    return _issue(logbook, person_id, life, web_only=False)


def sign_in_code(logbook: Logbook, person_id: int) -> Invitation:
    """A short-lived code for the review pages, which cannot move the person's Telegram account."""
    return _issue(logbook, person_id, SIGN_IN_CODE_LIFE, web_only=True)


def enrol(logbook: Logbook, code: str, telegram: int) -> Person | Refusal:
    """Spends a code to bind a Telegram account, in place of any that the person had."""
    return _redeem(logbook, code, f"telegram:{telegram}", telegram)


def sign_in(logbook: Logbook, code: str, caller: str) -> Person | Refusal:
    """Spends a code on the review pages. Wrong guesses are counted against `caller`, such as a network address."""
    return _redeem(logbook, code, f"web:{caller}", None)


def revoke(logbook: Logbook, person_id: int) -> Person:
    """Ends a person's access: their account is unbound and their codes are void."""
    with logbook.transaction():
        person = _active(logbook, person_id)
        logbook.append("revocation", {"person": person.id})
    return person


def find_person(logbook: Logbook, who: str) -> Person:
    """The one person, not revoked, with this id or name."""
    wanted = " ".join(who.casefold().split())
    found = [one for one in everyone(logbook) if not one.revoked and wanted in (str(one.id), one.name.casefold())]
    if not found:
        raise InputError(f"nobody with access has the id or name {who}; see `inteso people`")
    if len(found) > 1:
        raise InputError(f"several people are named {who}; give one id of {', '.join(str(one.id) for one in found)}")
    return found[0]


def _active(logbook: Logbook, person_id: int) -> Person:
    if person := active_person(logbook, person_id):
        return person
    raise InputError(f"nobody with access has the id {person_id}")


def _issue(logbook: Logbook, person_id: int, life: timedelta, *, web_only: bool) -> Invitation:
    code = "-".join("".join(secrets.choice(CODE_ALPHABET) for _ in range(GROUP_LENGTH)) for _ in range(CODE_GROUPS))
    expires = clock.now() + life
    with logbook.transaction():
        person = _active(logbook, person_id)
        body = {"person": person.id, "code": _hashed(code), "expires": clock.stamp(expires), "web_only": web_only}
        logbook.append("invitation", body)
    return Invitation(person, code, expires)


def _hashed(code: str) -> str:
    return sha256(re.sub("[^0-9A-Z]", "", code.upper()).translate(_LOOK_ALIKES).encode()).hexdigest()


def _redeem(logbook: Logbook, code: str, caller: str, telegram: int | None) -> Person | Refusal:
    now, guesses = clock.now(), State(logbook, "guesses")
    with logbook.transaction():
        count, barred_until = guesses.get(caller) or (0, 0.0)
        if (wait := timedelta(seconds=barred_until - now.timestamp())) > timedelta():
            return Refusal(wait)
        person = code_holder(logbook, _hashed(code), now, web=telegram is None)
        if person is None:
            return _count_guess(guesses, caller, 1 if -wait > GUESSES_REMEMBERED else count + 1, now)
        guesses.delete(caller)
        body = {"person": person.id, "code": _hashed(code)}
        if telegram is None:
            logbook.append("sign-in", body, actor=person.id)
        else:
            logbook.append("enrolment", body | {"telegram": telegram}, actor=person.id)
        return _active(logbook, person.id)


def _count_guess(guesses: State, caller: str, count: int, now: datetime) -> Refusal:
    """The wait is the caller's own, so a stranger locks nobody else out."""
    wait = timedelta(seconds=WAIT_SECONDS[min(count, len(WAIT_SECONDS)) - 1])
    guesses.delete(caller)
    guesses.put(caller, (count, (now + wait).timestamp()))
    for oldest, _ in guesses.items()[:-MAX_GUESSERS]:
        guesses.delete(oldest)
    return Refusal(wait)
