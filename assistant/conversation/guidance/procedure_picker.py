"""Lets a person choose one of the line's procedures, by name or from a menu, and shows its formula."""

import re
from collections.abc import Sequence

from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.messages import Button
from assistant.conversation.core.prompts_file import prompts
from assistant.conversation.guidance import formula_text
from assistant.conversation.guidance.pagination import page_of, split_page
from assistant.logbook.queries.people import Person
from phrasebook.formulas.model import Procedure, Side

COMPOSE = "/procedura"


def named(words: str, offered: Sequence[Procedure]) -> Procedure | None:
    return next((one for one in offered if _key(words) in (_key(one.id), _key(verdict_wording.name(one.id)))), None)


def choose(ctx: Context, person: Person, command: str, words: str, offered: Sequence[Procedure]) -> Procedure | None:
    """Returns the procedure that the words name. For a group's name, or no words, it shows a menu and returns None."""
    words, page = split_page(words)
    if procedure := named(words, offered):
        return procedure
    groups = _groups(offered)
    group = next((one for one in groups.values() if any(_key(each.group) == _key(words) for each in one)), None)
    if group:
        shown, more = page_of(group, page or 0, f"{command} {group[0].group}", beside=1)
        lines = [f"{verdict_wording.name(one.id)} · {_gist(one)}" for one in shown]
        buttons = [Button(verdict_wording.name(one.id), f"{command} {one.id}") for one in shown]
        ctx.tell(person.id, "\n".join(lines), *buttons, *more, Button("Indietro", command))
        return None
    lines = ["Questa procedura non esiste, non si usa sulla linea o non spetta a te."] if words else []
    buttons = [Button(label, f"{command} {one[0].group if one[1:] else one[0].id}") for label, one in groups.items()]
    if command == COMPOSE and groups:
        usual = named(ctx.user_state(person.id).last_procedure or "", offered) or next(iter(groups.values()))[0]
        buttons.insert(0, Button(verdict_wording.name(usual.id), f"{command} {usual.id}"))
        codes = [" ".join(f"/{one.id}" for one in group if one.coded) for group in groups.values()]
        lines += [
            f"Quale procedura? Scegli un gruppo{', o tocca il codice:' if any(codes) else '.'}",
            *filter(None, codes),
        ]
    else:
        lines.append("Quale gruppo?")
    buttons, more = page_of(buttons, page or 0, command, beside=0)
    ctx.tell(person.id, "\n".join(lines), *buttons, *more)
    return None


def show(ctx: Context, person: Person, words: str) -> None:
    if procedure := choose(ctx, person, "/formula", words, ctx.checker.procedures):
        order, reply = (formula_text.whole(procedure, side) for side in Side)
        parts = [
            f"{verdict_wording.name(procedure.id)} · {procedure.nota}".strip(" ·"),
            order,
            f"Risposta: {reply}",
            procedure.source,
        ]
        may_compose = person.role in procedure.started_by and not ctx.memory.drills.get(person.id)
        ctx.tell(person.id, "\n\n".join(parts), *[Button("Compila", f"{COMPOSE} {procedure.id}")] * may_compose)


def _groups(offered: Sequence[Procedure]) -> dict[str, list[Procedure]]:
    """Groups procedures by label. A railway's own groups come last, labelled with their ids."""
    labels = prompts().groups
    groups: dict[str, list[Procedure]] = {label: [] for label in labels.values()}
    for procedure in offered:
        groups.setdefault(labels.get(procedure.group, procedure.group), []).append(procedure)
    return {label: group for label, group in groups.items() if group}


def _gist(procedure: Procedure) -> str:
    return re.split(r"(?<=\w\w\.) (?=[A-Z])", procedure.nota or procedure.title)[0]


def _key(name: str) -> str:
    """Normalises a name, so that «ctc 2» matches CTC02."""
    return re.sub(r"(?<=[a-z])0+(?=\d)", "", re.sub(r"[\W_]", "", name.casefold()))
