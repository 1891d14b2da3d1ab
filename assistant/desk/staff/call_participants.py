"""Records who took part in a call. The bot knows this; for a recording, a trainer or the recorder's list gives it.

An assignment makes the call count in a person's record, but gives them no access to it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from assistant.desk.staff.enrolment import add_person, is_printable_name
from assistant.desk.staff.name_comparison import name_key, number_key
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.exchanges import current_call
from assistant.logbook.queries.people import (
    Person,
    Role,
    any_person,
    assignment_of,
    everyone,
    former_names,
    unassigned_calls,
)
from assistant.logbook.queries.search import name_words
from assistant.logbook.store import Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Speaker
from assistant.readback.report import Exchange

ROLES = {CallSide.DISPATCHER: (Role.DCO, Role.DM), CallSide.DRIVER: (Role.DRIVER,)}


@dataclass(frozen=True, slots=True)
class Party:
    person: Person | None = None
    listed: str | None = None
    """What the recorder calls them."""


@dataclass(frozen=True, slots=True)
class Mention:
    """Someone as a recorder names them."""

    role: Role
    name: str | None
    number: str | None

    def __str__(self) -> str:
        return " ".join(filter(None, (self.name, self.number)))


def side_of(person: Person) -> CallSide | None:
    return next((post for post, roles in ROLES.items() if person.role in roles), None)


def through_the_bot(known: Circumstances) -> bool:
    return bool(known.dispatcher or known.driver)


def parties_of(logbook: Logbook, call: int, known: Circumstances) -> dict[CallSide, Party]:
    entry = assignment_of(logbook, call)
    body = entry.body if entry else {"dispatcher": known.dispatcher, "driver": known.driver, "listed": {}}
    return {post: Party(body[post] and any_person(logbook, body[post]), body["listed"].get(post)) for post in CallSide}


def surname_said(exchange: Exchange, post: CallSide) -> str | None:
    """Returns the surname said, as a hint only.

    In a coded procedure only the dispatcher gives one; on a form, both do.
    """
    sender = (
        CallSide.DRIVER if exchange.sender == Speaker.DRIVER and "code" not in exchange.items else CallSide.DISPATCHER
    )
    item = exchange.items.get("surname" if post == sender else "receiver_name")
    return (item.sent or item.read_back) if item else None


def assign(logbook: Logbook, call: int, parties: Mapping[CallSide, Party], trainer: int | None) -> None:
    names = (party.person.name if party.person else party.listed or "" for party in parties.values())
    body: dict[str, object] = {post: party.person and party.person.id for post, party in parties.items()}
    listed = {post: party.listed for post, party in parties.items() if party.listed}
    body |= {"call": call, "listed": listed, "names": name_words(" ".join(names))}
    logbook.append("assignment", body, actor=trainer)


def identify(logbook: Logbook, mention: Mention) -> Person | None:
    """Returns the one person who matches, adding them if nobody could.

    In doubt it returns None, for a trainer to decide.
    """
    posts_roles = next(roles for roles in ROLES.values() if mention.role in roles)
    peers = [person for person in everyone(logbook) if person.role in posts_roles]
    if mention.number:
        number = number_key(mention.number)
        if holders := [person for person in peers if person.number and number_key(person.number) == number]:
            return _only(holders if len(holders) == 1 else _in_role(holders, mention))
        peers = [person for person in peers if not person.number]  # The others are known to be someone else.
    if not mention.name or not (name := name_key(mention.name)):
        return None
    if alike := [person for person in peers if _could_be(name, name_key(person.name))]:
        namesakes = _in_role([person for person in alike if name_key(person.name) == name], mention)
        return None if mention.number or (len(name) == 1 and len(alike) > 1) else _only(namesakes)
    # The recorder may go on writing a name that a trainer has corrected.
    renamed = {person for person, former in former_names(logbook) if name_key(former) == name}
    if formerly := [person for person in peers if person.id in renamed]:
        return None if mention.number else _only(formerly)
    is_whole = mention.number or sum(len(word) > 2 for word in name) > 1
    if is_whole and is_printable_name(mention.name) and is_printable_name(mention.number or "-"):
        return add_person(logbook, mention.name, mention.role, mention.number)
    return None


def unclaimed_calls(logbook: Logbook, person: Person) -> dict[str, list[int]]:
    """Returns the unassigned calls that match this person and nobody else, grouped by the recorder's name for them."""
    if not (post := side_of(person)):
        return {}
    fitting = {listed: calls for listed, calls in unassigned_calls(logbook, post).items() if _fits(listed, person)}
    others = [one for one in (everyone(logbook) if fitting else ()) if side_of(one) == post and one.id != person.id]
    return {listed: calls for listed, calls in fitting.items() if not any(_fits(listed, one) for one in others)}


def _fits(listed: str, person: Person) -> bool:
    numbers = [number_key(word) for word in listed.split() if any(map(str.isdigit, word))]
    if numbers and person.number:
        return number_key(person.number) in numbers
    name = tuple(word for word in name_key(listed) if word.isalpha())
    return bool(name) and _could_be(name, name_key(person.name))


def claim_calls(logbook: Logbook, person: Person, listed: str, trainer: int) -> None:
    with logbook.transaction():
        for call in unclaimed_calls(logbook, person).get(listed, ()):
            if (post := side_of(person)) and (current := current_call(logbook, call)):
                assign(logbook, call, parties_of(logbook, call, current[1]) | {post: Party(person, listed)}, trainer)


def _could_be(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Returns whether two names are compatible: «Rossi» and «M. Rossi» could be Mario Rossi."""
    short, long = sorted((one, other), key=lambda name: len("".join(name)))
    return all(word in long or (len(word) == 1 and any(full[0] == word for full in long)) for word in short)


def _in_role(people: Iterable[Person], mention: Mention) -> list[Person]:
    return [person for person in people if person.role == mention.role]


def _only(people: list[Person]) -> Person | None:
    return people[0] if len(people) == 1 else None
