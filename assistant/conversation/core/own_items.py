"""The items that the desk can fill in for a person: who they are, the date, and their next number."""

import secrets

from assistant.conversation.core.desk import TITLES, Desk
from assistant.desk.staff.names import SURNAME_PARTICLES
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role
from phrasebook.formulas.model import Procedure


def surname(name: str) -> str:
    """Of «Nome Cognome»: the last word, with any particles before it."""
    words = name.split()
    first = len(words) - 1
    while first and words[first - 1].casefold() in SURNAME_PARTICLES:
        first -= 1
    return " ".join(words[first:])


def next_number(desk: Desk, person: int, unlike: str = "") -> str:
    """Progressive in the month, with a random number from 01 to 99 (Disp. 01/2014 All. 1 §5.1)."""
    post, month = desk.post(person), f"{clock.local(clock.now()):%Y-%m}"
    post.dispatches, post.month = post.dispatches + 1 if post.month == month else 1, month
    desk.memory.posts.put(person, post)
    numbers = (f"{post.dispatches}/{random:02}" for random in range(1, 100))
    return secrets.choice([number for number in numbers if number != unlike])


def receipt(desk: Desk, person: Person, senders_number: str) -> str:
    """The sender's own number would pass for an echo of it."""
    return f"Mio numero {next_number(desk, person.id, senders_number)}, {TITLES[person.role]} {surname(person.name)}"


def today_and_now() -> dict[str, str]:
    now = clock.local(clock.now())
    return {"date": f"{now:%d/%m}", "time": f"{now:%H:%M}"}


def known_items(desk: Desk, person: Person, procedure: Procedure, train: str | None) -> dict[str, str]:
    line = desk.checker.line
    dispatcher = desk.holder() if person.role == Role.DRIVER else person
    office = TITLES[Role.DM if dispatcher and dispatcher.role == Role.DM else Role.DCO]
    # A line's seat is its DCO's; a DM sits at a station.
    seat = line.seat if line and line.seat and person.role != Role.DM else desk.post(person.id).seat
    known = today_and_now() | {
        "train": train,
        "code": procedure.id,
        "office": office,
        "notifier": office,
        "seat": seat,
        "surname": surname(person.name),
        "profile": TITLES[person.role],
    }
    return {name: value for name, value in known.items() if value and name in procedure.items}
