"""Invites people, lets them in with a one-time code, and revokes them."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import sha256

from assistant.desk.staff.name_comparison import name_key, number_key
from assistant.desk.staff.sessions import close_other_sessions
from assistant.desk.staff.sign_in_throttle import Refusal as Refusal
from assistant.desk.staff.sign_in_throttle import SignInThrottle
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role, active_person, any_person, code_holder, everyone
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError

INVITATION_LIFE = timedelta(hours=72)
SIGN_IN_CODE_LIFE = timedelta(minutes=10)
MAX_NAME_LENGTH = 80

CODE_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # Crockford's: no I, L, O or U to misread
CODE_GROUPS, GROUP_LENGTH = 4, 4  # 80 bits, so that even the stored hash cannot be searched
_LOOK_ALIKES = str.maketrans("ILO", "110")


@dataclass(frozen=True, slots=True)
class Invitation:
    person: Person
    code: str
    """Shown once: the logbook keeps only its hash."""
    expires: datetime


def is_printable_name(name: str) -> bool:
    return 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()


def add_person(logbook: Logbook, name: str, role: Role, number: str | None = None, actor: int | None = None) -> Person:
    """Adds a person's record, even if another has the same name. It gives no access."""
    name = _checked(name)
    body = {"name": name, "role": role} | ({"number": number} if number else {})
    return Person(logbook.append("person", body, actor=actor).seq, name, role, None, False, number)


def amend_person(logbook: Logbook, person: Person, name: str, role: Role, actor: int | None = None) -> None:
    """Corrects a name or role. Their calls stay theirs, each on the side on which they made it."""
    if ((name := _checked(name)), role) != (person.name, person.role):
        logbook.append("person-amended", {"person": person.id, "name": name, "role": role}, actor=actor)


def namesakes_of(logbook: Logbook, name: str) -> list[Person]:
    return [one for one in everyone(logbook) if name_key(one.name) == name_key(name)]


def number_holder(logbook: Logbook, number: str | None, role: Role, but: int | None = None) -> Person | None:
    """Returns who has this number in this role. Someone who has held two roles may have a record for each."""
    peers = (one for one in everyone(logbook) if one.id != but and one.role == role)
    return next((one for one in peers if number and one.number and number_key(one.number) == number_key(number)), None)


def set_number(logbook: Logbook, person_id: int, number: str | None, actor: int | None) -> None:
    logbook.append("staff-number", {"person": person_id, "number": number}, actor=actor)


def set_lines(logbook: Logbook, person_id: int, lines: Sequence[str]) -> None:
    logbook.append("staff-lines", {"person": person_id, "lines": list(lines)})


def invite(logbook: Logbook, name: str, role: Role, life: timedelta = INVITATION_LIFE) -> Invitation:
    """Adds a person, with a code for Telegram or the review pages."""
    with logbook.transaction():
        return invite_again(logbook, add_person(logbook, name, role).id, life)


def invite_again(
    logbook: Logbook, person_id: int, life: timedelta = INVITATION_LIFE, actor: int | None = None
) -> Invitation:
    """Issues a new code for a known person, and voids their earlier ones."""
    return _issue(logbook, person_id, life, web_only=False, actor=actor)


def sign_in_code(logbook: Logbook, person_id: int) -> Invitation:
    """Issues a short-lived code for the review pages. It cannot be used to change the person's Telegram account."""
    return _issue(logbook, person_id, SIGN_IN_CODE_LIFE, web_only=True)


def enrol(logbook: Logbook, code: str, telegram: int) -> Person | Refusal:
    """Redeems a code to bind a Telegram account, in place of any that the person had."""
    return _redeem(logbook, code, f"telegram:{telegram}", telegram)


def sign_in(logbook: Logbook, code: str, caller: str) -> Person | Refusal:
    """Redeems a code on the review pages. Failures are counted against `caller`, such as a network address."""
    return _redeem(logbook, code, f"web:{caller}", None)


def revoke(logbook: Logbook, person_id: int, actor: int | None = None) -> Person:
    """Ends a person's access: their account is unbound and their codes are void."""
    with logbook.transaction():
        person = _active(logbook, person_id)
        logbook.append("revocation", {"person": person.id}, actor=actor)
    return person


def reinstate(logbook: Logbook, person_id: int, actor: int | None = None) -> None:
    """Undoes a revocation. Their password works again; their codes, sessions and Telegram account do not come back."""
    with logbook.transaction():
        if (person := any_person(logbook, person_id)) and person.revoked:
            logbook.append("reinstatement", {"person": person.id}, actor=actor)
            close_other_sessions(logbook, person, "")


def find_person(logbook: Logbook, who: str, *, revoked: bool = False) -> Person:
    """Returns the one person, revoked or not as asked, with this id, or else with this name or staff number."""
    wanted, people = " ".join(who.casefold().split()), everyone(logbook)
    # A revoked person's id wins too, or revoking them twice could revoke whoever has it as their number.
    meant = (
        [one for one in people if wanted == str(one.id)]
        or [one for one in people if wanted == one.name.casefold()]
        or [one for one in people if one.number and name_key(who) and number_key(one.number) == number_key(who)]
    )
    if not (found := [one for one in meant if one.revoked == revoked]):
        among = "who was revoked" if revoked else "with access"
        raise InputError(f"nobody {among} has the id or name {who}, or that staff number; see `inteso people`")
    if len(found) > 1:
        shared = "are named" if wanted == found[0].name.casefold() else "have the staff number"
        raise InputError(f"several people {shared} {who}; give one id of {', '.join(str(one.id) for one in found)}")
    return found[0]


def matches_search(person: Person, text: str) -> bool:
    """Returns whether the text is a prefix of their staff number, or each word is a prefix of that or of a name."""
    words = name_key(person.name)

    def begins_number(start: str) -> bool:
        return bool(person.number and number_key(person.number).startswith(number_key(start)))

    if not (sought := name_key(text)):
        return not text.strip()
    return begins_number(text) or all(
        begins_number(start) or any(word.startswith(start) for word in words) for start in sought
    )


def _checked(name: str) -> str:
    if not is_printable_name(name := " ".join(name.split())):
        raise InputError(f"a name needs 1 to {MAX_NAME_LENGTH} printable characters")
    return name


def _active(logbook: Logbook, person_id: int) -> Person:
    if person := active_person(logbook, person_id):
        return person
    raise InputError(f"nobody with access has the id {person_id}")


def _issue(
    logbook: Logbook, person_id: int, life: timedelta, *, web_only: bool, actor: int | None = None
) -> Invitation:
    code = "-".join("".join(secrets.choice(CODE_ALPHABET) for _ in range(GROUP_LENGTH)) for _ in range(CODE_GROUPS))
    expires = clock.now() + life
    with logbook.transaction():
        person = _active(logbook, person_id)
        body = {"person": person.id, "code": _hashed(code), "expires": clock.stamp(expires), "web_only": web_only}
        logbook.append("invitation", body | {"replaces": True}, actor=actor)
    return Invitation(person, code, expires)


def _hashed(code: str) -> str:
    return sha256(re.sub("[^0-9A-Z]", "", code.upper()).translate(_LOOK_ALIKES).encode()).hexdigest()


def _redeem(logbook: Logbook, code: str, caller: str, telegram: int | None) -> Person | Refusal:
    with logbook.transaction():
        throttle = SignInThrottle(logbook, caller)
        if barred := throttle.barred:
            return barred
        person = code_holder(logbook, _hashed(code), clock.now(), web=telegram is None)
        if person is None:
            return throttle.wrong()
        throttle.right()
        body = {"person": person.id, "code": _hashed(code)}
        if telegram is None:
            logbook.append("sign-in", body, actor=person.id)
        else:
            logbook.append("enrolment", body | {"telegram": telegram}, actor=person.id)
        return _active(logbook, person.id)
