"""Invents consistent values for a drill: the line's seat, one location, and the person's own name."""

from random import Random

from assistant.conversation.core.context import TITLES, Context
from assistant.conversation.core.persistent_state import Draft
from assistant.conversation.core.personal_details_autofill import surname, today_and_now
from assistant.conversation.core.prompts_file import prompts
from assistant.conversation.guidance.next_draft_item import POSITION, Question, filled, implied, next_question
from assistant.logbook.queries.people import Person, Role
from assistant.trackside.line import Place, metres
from phrasebook.formulas.composing import pieces
from phrasebook.formulas.model import Procedure
from phrasebook.formulas.random_item_values import PLACES, sample
from phrasebook.formulas.template import Slot, walk
from phrasebook.values.slot_kinds import KINDS, SURNAMES

AHEAD = ("to", "towards", "heading_for", "stop_to", "free_to", "end", "yield_at")
"""The items that name the next place along the line. All other items name the place where the train is."""
INVENTED_SEAT = "Salerno"
_ECHOED_ONLY = ("code", "office", "notifier", "profile", "prescriptions")


def places(ctx: Context) -> list[Place]:
    line = ctx.checker.line
    return list(line.places) if line and len(line.places) > 1 else [Place(name=name) for name in PLACES]


def invent(ctx: Context, person: Person, procedure: Procedure, *, gives_order: bool) -> dict[str, str]:
    rng, along = ctx.random, places(ctx)
    start = rng.randrange(len(along) - 1)
    here, ahead = rng.sample(along[start : start + 2], 2)
    sampled = sample(procedure, rng)
    of_headers = {n.name for one in procedure.clauses if one.side for n in walk(one.template) if isinstance(n, Slot)}
    values = {name: value for name, value in sampled.items() if name in of_headers or name.startswith("receiver_")}
    given = _people(ctx, person, procedure, here, gives_order) | today_and_now()
    values |= {name: value for name, value in given.items() if name in sampled}
    parts = [
        clause.name
        for clause in procedure.clauses
        if clause.optional
        and (clause.name in sampled or any(clause.item_name(slot.name) in sampled for slot in clause.required))
    ]
    draft = Draft(procedure.id, None, values, parts=parts)
    keys = [procedure.id, *(f"{procedure.id} {procedure.by_name[part].number}" for part in parts)]
    stops = [stop for key in keys for stop in prompts().stands.get(key, ())]
    while question := next_question(procedure, draft):
        draft.values[question.name] = _answer(rng, question, stops, here, ahead, len(draft.values))
    return filled(procedure, draft)


def _people(ctx: Context, person: Person, procedure: Procedure, here: Place, gives_order: bool) -> dict[str, str]:
    line, dispatches = ctx.checker.line, person.role in (Role.DCO, Role.DM)
    office = person.role if dispatches else Role.DM if procedure.started_by == ("dm",) else Role.DCO
    seat = ctx.user_state(person.id).seat or here.name if office == Role.DM else (line and line.seat) or INVENTED_SEAT
    own = surname(person.name)
    other = ctx.random.choice([name for name in SURNAMES if name != own])
    # A coded procedure names only the dispatcher. A form names whoever signs it.
    first, second = (own, other) if (dispatches if procedure.coded else gives_order) else (other, own)
    titles = [TITLES[office], TITLES[Role.DRIVER]]
    sender, receiver = titles if dispatches == gives_order else titles[::-1]
    return {"office": titles[0], "notifier": titles[0], "seat": seat, "code": procedure.id} | {
        "surname": first,
        "receiver_name": second,
        "profile": sender,
        "receiver_profile": receiver,
    }


def _answer(rng: Random, question: Question, stops: list[str], here: Place, ahead: Place, asked: int) -> str:
    item = question.item
    if question.slot == POSITION and stops:
        return rng.choice(stops)
    if item.choices:
        return rng.choice(list(item.choices)[:2])
    if item.kind in ("place", "point", "seat") or question.slot in ("heading_for", "places"):
        return (ahead if question.slot in AHEAD else here).name
    if item.kind in ("km", "kms") and here.km and ahead.km:
        # Each km that is asked for lies further on towards the next place.
        at = round(metres(here.km) + (metres(ahead.km) - metres(here.km)) * asked / (asked + 10))
        return f"{at // 1000}+{at % 1000:03}"
    if question.slot in ("track", "crossings"):
        return str(rng.randint(1, 3))
    return rng.choice(item.examples) if item.examples else KINDS[item.kind].sample(rng, [here.name])


def to_transmit(procedure: Procedure, values: dict[str, str]) -> list[str]:
    """Lists the values that the person needs to give the order, each once."""
    follows = implied(procedure, Draft(procedure.id, None, values, parts=list(values)))
    facts = []
    for piece in pieces(procedure, values):
        if piece.name in values and piece.name not in (*_ECHOED_ONLY, *follows):
            facts.append(f"• {procedure.items[piece.name].label}: {values[piece.name]}")
        elif piece.clause.optional and not piece.clause.plain:
            facts.append(f"• {piece.clause.label}")
    return list(dict.fromkeys(facts))
