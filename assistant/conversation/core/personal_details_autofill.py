"""Fills in the items that the bot already knows for a person: their name and role, the date, and their next number."""

import secrets

from assistant.conversation.core.context import TITLES, Context
from assistant.desk.staff.name_comparison import SURNAME_PARTICLES
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role
from phrasebook.formulas.model import Procedure


def surname(name: str) -> str:
    """Returns the surname in «Nome Cognome»: the last word, with any particles before it, such as «De»."""
    words = name.split()
    first = len(words) - 1
    while first and words[first - 1].casefold() in SURNAME_PARTICLES:
        first -= 1
    return " ".join(words[first:])


def next_number(ctx: Context, person: int, unlike: str = "") -> str:
    """Returns the next message number: a monthly count, then a random 01 to 99 (Disp. 01/2014 All. 1 §5.1)."""
    user_state, month = ctx.user_state(person), f"{clock.local(clock.now()):%Y-%m}"
    user_state.dispatches, user_state.month = user_state.dispatches + 1 if user_state.month == month else 1, month
    ctx.memory.user_states.put(person, user_state)
    numbers = (f"{user_state.dispatches}/{random:02}" for random in range(1, 100))
    return secrets.choice([number for number in numbers if number != unlike])


def receipt(ctx: Context, person: Person, senders_number: str) -> str:
    """Returns the receiver's closing words.

    Their number must differ from the sender's, or it would look like an echo.
    """
    return f"Mio numero {next_number(ctx, person.id, senders_number)}, {TITLES[person.role]} {surname(person.name)}"


def today_and_now() -> dict[str, str]:
    now = clock.local(clock.now())
    return {"date": f"{now:%d/%m}", "time": f"{now:%H:%M}"}


def known_items(ctx: Context, person: Person, procedure: Procedure, train: str | None) -> dict[str, str]:
    line = ctx.checker.line
    dispatcher = ctx.holder() if person.role == Role.DRIVER else person
    office = TITLES[Role.DM if dispatcher and dispatcher.role == Role.DM else Role.DCO]
    # The line file gives the seat of the DCO. A DM's seat is a station.
    seat = line.seat if line and line.seat and person.role != Role.DM else ctx.user_state(person.id).seat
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
