"""With several lines: which dispatchers hear each one, and which line a call is on."""

from collections.abc import Sequence
from dataclasses import replace

from assistant.conversation.core.desk import DISPATCHERS, LINE, Desk
from assistant.conversation.core.limits import MAX_COMMAND_BYTES, MAX_LISTED
from assistant.conversation.core.memory import Memory
from assistant.conversation.core.messages import Button, RefusedError
from assistant.logbook.queries.people import Person, Role, everyone, lines_of
from assistant.logbook.queries.search import name_words
from assistant.logbook.store import Logbook
from phrasebook.italian.tokens import Word

EVERY_LINE = "tutte"


def dispatchers(desk: Desk) -> list[Person]:
    return [one for one in everyone(desk.logbook) if one.role in DISPATCHERS and one.telegram is not None]


def held_by(desk: Desk, person: int) -> list[str]:
    keys = {key for key, holder in desk.memory.holder.items() if holder == person}
    return [name for name in desk.lines.names if desk.on(name).holder_key in keys]


def listed_for(desk: Desk, person: int) -> list[str]:
    """Those that the staff list gives them, and that are served here."""
    return [found[0] for name in lines_of(desk.logbook, person) if len(found := _matching(desk, name)) == 1]


def own_lines(logbook: Logbook, person: Person, served: Sequence[str]) -> list[str] | None:
    """The lines that a dispatcher holds in the bot or has on the staff list. None, if neither, stands for all."""
    keys = [key for key, holder in Memory(logbook, "bot").holder.items() if holder == person.id]
    listed = [found[0] if len(found := _among(served, name)) == 1 else name for name in lines_of(logbook, person.id)]
    own = dict.fromkeys([*(name for name in served if f"{LINE}:{name}" in keys), *listed])
    return list(own) if own and person.role in DISPATCHERS else None


def undecided(desk: Desk) -> list[Person]:
    """The dispatchers who hear this line because they have not chosen any."""
    if not desk.has_several_lines:
        return []
    holders = desk.memory.holder.values()
    people = (one for one in dispatchers(desk) if one.id not in holders and not desk.post(one.id).chose_lines)
    return [one for one in people if not desk.line or desk.line in (listed_for(desk, one.id) or desk.lines.names)]


def named(desk: Desk, words: str) -> list[str]:
    """The lines that someone asks for, each by its name or a part of it."""
    if words.casefold() == EVERY_LINE:
        return desk.lines.names
    found = [_matching(desk, part) for part in ([words] if _matching(desk, words) else words.split(","))]
    if any(len(names) != 1 for names in found):
        raise RefusedError("Non so quale linea intendi. Scegli qui.", *buttons(desk.lines.names))
    return list(dict.fromkeys(names[0] for names in found))


def _matching(desk: Desk, words: str) -> list[str]:
    return _among(desk.lines.names, words)


def _among(served: Sequence[str], words: str) -> list[str]:
    wanted, names = " ".join(name_words(words)), {name: " ".join(name_words(name)) for name in served}
    exact = [name for name, key in names.items() if key == wanted]
    return exact or [name for name, key in names.items() if wanted and f" {wanted}" in f" {key}"]


def buttons(names: Sequence[str]) -> list[Button]:
    commands = (f"/linea {name}".encode()[:MAX_COMMAND_BYTES].decode(errors="ignore") for name in names)
    return list(map(Button, names[:MAX_LISTED], commands))


def put_train_on(desk: Desk, number: str, line: str | None) -> None:
    """Its driver's next call then goes to that line's dispatcher."""
    if desk.has_several_lines and line and (train := desk.memory.trains.get(number)) and train.line != line:
        stays = train.dispatcher and held_by(desk, train.dispatcher)
        dispatcher = None if stays and line not in stays else train.dispatcher
        desk.memory.trains.put(number, replace(train, line=line, dispatcher=dispatcher))


def desk_of(desk: Desk, person: Person) -> Desk:
    """The desk of the line that they are working on now."""
    if not desk.has_several_lines:
        return desk
    draft = desk.memory.drafts.get(person.id)
    number = (draft and draft.train) or desk.post(person.id).train
    return desk.on(of_call(desk, number, None if person.role == Role.DRIVER else person.id))


def of_call(desk: Desk, number: str | None, dispatcher: int | None, words: Sequence[Word] = ()) -> str | None:
    """None if nothing shows which line it is. It is then judged with no line file, since a guess could mislead."""
    if not desk.has_several_lines:
        return desk.line
    train = desk.memory.trains.get(number) if number else None
    trains_own, held = train.line if train else None, held_by(desk, dispatcher) if dispatcher else []
    possible = list(dict.fromkeys(filter(None, [trains_own, *(held or desk.lines.names)])))
    if len(possible) > 1 and words and (with_place := _with_the_place(desk, possible, words)):
        return with_place[0]
    in_alarm = any(case.train == number for case in desk.memory.cases.values()) if trains_own not in held else False
    return held[0] if len(held) == 1 and not in_alarm else trains_own


def _with_the_place(desk: Desk, names: Sequence[str], words: Sequence[Word]) -> list[str]:
    said = desk.lines.unnamed.book.read(words).items.get("stop_place")
    return [name for name in names if said and desk.on(name).checker.book.places.includes(said[-1].tokens)]
