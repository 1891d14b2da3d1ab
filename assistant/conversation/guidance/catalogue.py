"""Finds and shows the procedures in use on the line."""

import re
from collections.abc import Sequence

from assistant.conversation.core.desk import Desk
from assistant.conversation.core.messages import Button, RefusedError
from assistant.logbook.people import Person
from phrasebook.formulas.composing import pattern
from phrasebook.formulas.model import FORMULA, Clause, Procedure, Side

MAX_LABEL_CHARACTERS = 60


def choose(desk: Desk, person: Person, command: str, words: str, offered: Sequence[Procedure]) -> Procedure | None:
    """The procedure that the words name. For a group's name, or no words, it offers buttons and gives None."""
    if named := [procedure for procedure in offered if _key(procedure.id) == _key(words)]:
        return named[0]
    if group := [procedure for procedure in offered if _key(procedure.group) == _key(words)]:
        lines = [f"{procedure.id}: {_gist(procedure)}" for procedure in group]
        desk.tell(person.id, "\n".join(lines), *(Button(one.id, f"{command} {one.id}") for one in group))
        return None
    titles = {procedure.group: procedure.title for procedure in offered}
    single = {group for group in titles if len({one.title for one in offered if one.group == group}) == 1}
    groups = [
        Button(
            short(title if title.startswith(group) else f"{group} · {title}")
            if group in single
            else _members(group, offered),
            f"{command} {group}",
        )
        for group, title in titles.items()
    ]
    if words:
        raise RefusedError("Questa procedura non esiste, non si usa sulla linea o non spetta a te.", *groups)
    desk.tell(person.id, "Quale gruppo?", *groups)
    return None


def show(desk: Desk, person: Person, words: str) -> None:
    if procedure := choose(desk, person, "/formula", words, desk.checker.procedures):
        order, reply = (_sentence(procedure, side) for side in Side)
        parts = [f"{procedure.id} · {procedure.title}", order, f"Risposta: {reply}", procedure.nota, procedure.source]
        buttons = [Button("Compila", f"/procedura {procedure.id}")] if person.role in procedure.started_by else []
        desk.tell(person.id, "\n\n".join(filter(None, parts)), *buttons)


def clause_text(procedure: Procedure, clause: Clause) -> str:
    text = pattern(
        clause.template,
        lambda blank: procedure.id if blank.name == "code" else f"‹{procedure.types[blank.item].label}›",
    )
    return f"{clause.number}: {text}" if clause.number else text


def short(label: str) -> str:
    return label if len(label) <= MAX_LABEL_CHARACTERS else f"{label[: MAX_LABEL_CHARACTERS - 1]}…"


def _members(group: str, offered: Sequence[Procedure]) -> str:
    return short(", ".join(procedure.id for procedure in offered if procedure.group == group))


def _sentence(procedure: Procedure, side: Side) -> str:
    clauses = [clause for clause in procedure.said_by(side) if procedure.always_numbered or not clause.signature]
    if side == Side.REPLY:
        own = [clause_text(procedure, clause) if clause.side else "…" for clause in clauses]
        return re.sub(r"(… )*…", "(si ripete il testo)", " ".join(own))
    return " ".join(
        f"\n[{clause_text(procedure, clause)}]"
        if clause.optional and not clause.plain
        else clause_text(procedure, clause)
        for clause in clauses
    )


def _gist(procedure: Procedure) -> str:
    return clause_text(procedure, procedure.by_name[FORMULA]) if FORMULA in procedure.by_name else procedure.title


def _key(name: str) -> str:
    """«ctc 2» is CTC02."""
    return re.sub(r"(?<=[a-z])0+(?=\d)", "", re.sub(r"[\W_]", "", name.casefold()))
