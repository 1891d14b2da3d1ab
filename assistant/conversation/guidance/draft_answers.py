"""Applies a pressed or typed answer to a draft."""

import re
from dataclasses import replace

from assistant.conversation.core import verdict_wording
from assistant.conversation.core.context import Context
from assistant.conversation.core.messages import Button, RefusedError
from assistant.conversation.core.persistent_state import Draft
from assistant.conversation.core.prompts_file import prompts
from assistant.conversation.guidance import draft_menus
from assistant.conversation.guidance.draft_menus import Option
from assistant.conversation.guidance.next_draft_item import (
    POSITION,
    Question,
    parts_on_offer,
    read_answer,
)

MAX_COMMAND_BYTES = 64
LEAVE = Button("Lascia stare", "/esci")


def apply(draft: Draft, question: Question | None, option: Option) -> None:
    match option.action:
        case draft_menus.VALUE if question:
            draft.values[question.name] = option.value
        case draft_menus.SKIP if question:
            draft.skipped.append(question.name)
        case draft_menus.ELSEWHERE:
            draft.values = {
                k: value for k, value in draft.values.items() if k != POSITION and not k.startswith("stop_")
            }
        case draft_menus.EXTRA:
            draft.wanted.append(option.value)
            draft.skipped = [name for name in draft.skipped if name != option.value]
        case draft_menus.PART:
            draft.parts.append(option.value)
            draft.parts_settled |= option.value in prompts().last_parts
        case draft_menus.OFFERED if draft.offer:
            draft.parts.append(draft.offer.part)
            draft.values |= draft.offer.values
            draft.parts_settled = True
        case draft_menus.DONE:
            draft.parts_settled = True


def read(ctx: Context, draft: Draft, question: Question, text: str) -> str:
    if (value := read_answer(ctx.checker.book, question.item, text)) is None:
        raise RefusedError(f"{_not_passed_on(draft)}, e non è una risposta valida per «{question.item.label}».", LEAVE)
    return value


def check_place(ctx: Context, draft: Draft, question: Question, value: str) -> None:
    """Asks to confirm a place that is not on the line, since any word, even «Fermati», could be read as a place."""
    names = ctx.checker.book.places.names
    if question.item.kind == "place" and names and value not in names:
        keep = Button("È una località: usala", f"/voce {draft.step} ={value}")
        text = f"{_not_passed_on(draft)}, e {verdict_wording.quoted(value)} non è una località della linea."
        raise RefusedError(text, *[keep] * (len(keep.command.encode()) <= MAX_COMMAND_BYTES), LEAVE)


def _not_passed_on(draft: Draft) -> str:
    return f"Non inoltrato: stai compilando {verdict_wording.name(draft.procedure)}"


def prescriptions(ctx: Context, draft: Draft, text: str) -> list[Option]:
    """Parses a typed list of prescription numbers. Returns nothing if the text is not such a list."""
    procedure = ctx.procedure(draft.procedure)
    chosen: list[str] = []
    numbers = re.split(r"[\s,;]+", re.sub(r"(?<=\w) e (?=\w)", " ", text.strip(" .")).upper())
    if not set(numbers) <= {clause.number for clause in procedure.clauses}:
        return []
    for number in dict.fromkeys(numbers):
        offered = parts_on_offer(procedure, replace(draft, parts=[*draft.parts, *chosen]))
        if not (clause := next((one for one in offered if one.number == number), None)):
            raise RefusedError(f"La prescrizione {number} c'è già, o è in alternativa a un'altra che hai scelto.")
        chosen.append(clause.name)
    return [Option("", draft_menus.PART, name) for name in chosen]
