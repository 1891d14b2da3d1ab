"""Works out which dispatchers cover each railway line, and which line a call is on, when there are several."""

from collections.abc import Sequence
from dataclasses import replace

from assistant.conversation.core.context import DISPATCHERS, LINE, Context
from assistant.conversation.core.limits import MAX_COMMAND_BYTES, MAX_LISTED
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Memory
from assistant.logbook.queries.people import Person, Role, everyone, lines_of
from assistant.logbook.queries.search import name_words
from assistant.logbook.store import Logbook
from phrasebook.italian.tokens import Word

EVERY_LINE = "tutte"


def dispatchers(ctx: Context) -> list[Person]:
    return [one for one in everyone(ctx.logbook) if one.role in DISPATCHERS and one.telegram is not None]


def held_by(ctx: Context, person: int) -> list[str]:
    keys = {key for key, holder in ctx.memory.holder.items() if holder == person}
    return [name for name in ctx.lines.names if ctx.on(name).holder_key in keys]


def listed_for(ctx: Context, person: int) -> list[str]:
    """Returns the lines that the staff list gives this person and that this server handles."""
    return [found[0] for name in lines_of(ctx.logbook, person) if len(found := _matching(ctx, name)) == 1]


def own_lines(logbook: Logbook, person: Person, served: Sequence[str]) -> list[str] | None:
    """Returns the lines that a dispatcher holds in the bot or has on the staff list. None means all lines."""
    keys = [key for key, holder in Memory(logbook, "bot").holder.items() if holder == person.id]
    listed = [found[0] if len(found := _among(served, name)) == 1 else name for name in lines_of(logbook, person.id)]
    own = dict.fromkeys([*(name for name in served if f"{LINE}:{name}" in keys), *listed])
    return list(own) if own and person.role in DISPATCHERS else None


def undecided(ctx: Context) -> list[Person]:
    """Returns the dispatchers who get this line's alarms because they have not yet chosen a line."""
    if not ctx.has_several_lines:
        return []
    holders = ctx.memory.holder.values()
    people = (one for one in dispatchers(ctx) if one.id not in holders and not ctx.user_state(one.id).chose_lines)
    return [one for one in people if not ctx.line or ctx.line in (listed_for(ctx, one.id) or ctx.lines.names)]


def named(ctx: Context, words: str) -> list[str]:
    """Returns the lines that the user typed, each by its name or a part of it."""
    if words.casefold() == EVERY_LINE:
        return ctx.lines.names
    found = [_matching(ctx, part) for part in ([words] if _matching(ctx, words) else words.split(","))]
    if any(len(names) != 1 for names in found):
        raise RefusedError("Non so quale linea intendi. Scegli qui.", *buttons(ctx.lines.names))
    return list(dict.fromkeys(names[0] for names in found))


def _matching(ctx: Context, words: str) -> list[str]:
    return _among(ctx.lines.names, words)


def _among(served: Sequence[str], words: str) -> list[str]:
    wanted, names = " ".join(name_words(words)), {name: " ".join(name_words(name)) for name in served}
    exact = [name for name, key in names.items() if key == wanted]
    return exact or [name for name, key in names.items() if wanted and f" {wanted}" in f" {key}"]


def buttons(names: Sequence[str]) -> list[Button]:
    commands = (f"/linea {name}".encode()[:MAX_COMMAND_BYTES].decode(errors="ignore") for name in names)
    return list(map(Button, names[:MAX_LISTED], commands))


def put_train_on(ctx: Context, number: str, line: str | None) -> None:
    """Moves a train to a line, so that its driver's next call goes to that line's dispatcher."""
    if ctx.has_several_lines and line and (train := ctx.memory.trains.get(number)) and train.line != line:
        stays = train.dispatcher and held_by(ctx, train.dispatcher)
        dispatcher = None if stays and line not in stays else train.dispatcher
        ctx.memory.trains.put(number, replace(train, line=line, dispatcher=dispatcher))


def context_of(ctx: Context, person: Person) -> Context:
    """Returns the context of the line that the person is working on now."""
    if not ctx.has_several_lines:
        return ctx
    draft = ctx.memory.drafts.get(person.id)
    number = (draft and draft.train) or ctx.user_state(person.id).train
    return ctx.on(of_call(ctx, number, None if person.role == Role.DRIVER else person.id))


def of_call(ctx: Context, number: str | None, dispatcher: int | None, words: Sequence[Word] = ()) -> str | None:
    """Returns the line of a call, or None if nothing shows it.

    The call is then judged with no line file, since a wrong guess could mislead.
    """
    if not ctx.has_several_lines:
        return ctx.line
    train = ctx.memory.trains.get(number) if number else None
    trains_own, held = train.line if train else None, held_by(ctx, dispatcher) if dispatcher else []
    possible = list(dict.fromkeys(filter(None, [trains_own, *(held or ctx.lines.names)])))
    if len(possible) > 1 and words and (with_place := _with_the_place(ctx, possible, words)):
        return with_place[0]
    in_alarm = any(case.train == number for case in ctx.memory.cases.values()) if trains_own not in held else False
    return held[0] if len(held) == 1 and not in_alarm else trains_own


def _with_the_place(ctx: Context, names: Sequence[str], words: Sequence[Word]) -> list[str]:
    said = ctx.lines.unnamed.book.read(words).items.get("stop_place")
    return [name for name in names if said and ctx.on(name).checker.book.places.includes(said[-1].tokens)]
