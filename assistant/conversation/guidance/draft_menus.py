"""Builds a draft's next menu: a question with its likely answers, or the parts of a form to choose from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from assistant.conversation.calls import train_roster
from assistant.conversation.core.context import Context
from assistant.conversation.core.persistent_state import Draft
from assistant.conversation.core.prompts_file import prompts
from assistant.conversation.core.verdict_wording import capital
from assistant.conversation.guidance import formula_text
from assistant.conversation.guidance.next_draft_item import (
    POSITION,
    Question,
    extras,
    known,
    parts_on_offer,
    parts_suffice,
)
from phrasebook.formulas.model import Clause, Procedure
from phrasebook.formulas.random_item_values import PLACES
from phrasebook.values.slot_kinds import KINDS

SKIP, DONE, ELSEWHERE, OFFERED = "salta", "fatto", "altrove", "consueto"
VALUE, PART, EXTRA = "valore", "parte", "dato"
SMALL_NUMBERS = [str(number) for number in range(1, 7)]
PICKED_BY_NUMBER = ("track", "stop_track", "crossings")
MAX_LABEL_CHARACTERS = 34
"""A phone truncates a longer label, so its text goes in the message and the button gets a number."""


@dataclass(frozen=True)
class Option:
    label: str
    action: str
    value: str = ""
    line: str = ""
    """Text to show in the message, where the label is not enough."""


@dataclass
class Menu:
    text: str
    options: list[Option]
    fixed: list[Option] = field(default_factory=list)
    """The options that appear on every page, after the others."""


def of_question(ctx: Context, procedure: Procedure, draft: Draft, question: Question) -> Menu:
    values, clause = _suggestions(ctx, procedure, draft, question), question.clause
    options = _fitted([Option(capital(value), VALUE, value) for value in values])
    lines = [prompts().questions.get(question.slot, f"Indica: {question.item.label}.")]
    if not question.item.choices:
        lines[0] += f" {'Scegli o scrivi' if options else 'Scrivi qui'}{_example(ctx, question)}."
    of_the_stop = POSITION in draft.values and POSITION in {slot.name for slot in clause.required}
    if of_the_stop or clause.number:
        lines.insert(0, formula_text.sketch(procedure, clause, known(procedure, draft), question.row, draft.skipped))
    menu = Menu("\n".join(lines), options)
    if question.instead:
        menu.fixed.append(Option(prompts().instead.get(question.slot, f"Indico invece: {question.instead}"), SKIP))
    elif question.skippable and question.name not in draft.wanted:
        options.insert(0, Option("Non occorre", SKIP))
    if of_the_stop and not question.skippable and not (draft.before and POSITION not in draft.before.values):
        menu.fixed.append(Option("È fermo altrove", ELSEWHERE))
    return menu


def of_parts(procedure: Procedure, draft: Draft) -> Menu:
    options = _parts(procedure, draft)
    if any(option.line for option in options):
        text = f"{'Un’altra' if draft.parts else 'Quale'} prescrizione? Scegli, o scrivile tutte separate da virgole."
    else:
        text = "Aggiungi altro?" if draft.parts else prompts().questions.get(procedure.id, "Che cosa comunichi?")
    menu = Menu(text, options)
    if parts_suffice(procedure, draft):
        (menu.fixed if any(option.line for option in options) else options).insert(0, Option("Basta così", DONE))
    return menu


def of_additions(procedure: Procedure, draft: Draft) -> Menu:
    items = [Option(capital(question.label), EXTRA, question.name) for question in extras(procedure, draft)]
    return Menu("Che cosa aggiungi?", _fitted([*items, *_parts(procedure, draft)]))


def _parts(procedure: Procedure, draft: Draft) -> list[Option]:
    labels, clauses, first = prompts().parts, parts_on_offer(procedure, draft), []
    if offer := draft.offer:
        clauses = [clause for clause in clauses if offer.part not in clause.instead_of]
        first = [Option(offer.label, OFFERED)] if not draft.parts else []
    ranks = {name: rank for rank, name in enumerate(labels)}
    clauses.sort(key=lambda clause: (ranks.get(clause.name, len(ranks)), bool(clause.number), clause.plain))
    return _fitted([*first, *(_part(procedure, draft, clause) for clause in clauses)])


def _part(procedure: Procedure, draft: Draft, clause: Clause) -> Option:
    if clause.number:
        text = formula_text.sketch(procedure, clause, known(procedure, replace(draft, parts=[clause.name])))
        return Option(clause.number, PART, clause.name, f"{clause.number}. {text}")
    labels = prompts().parts | ({} if draft.parts else prompts().alone)
    label = labels.get(clause.name) or (
        procedure.types[clause.required[0].item].label if clause.plain and clause.required else clause.label
    )
    return Option(capital(label), PART, clause.name)


def _fitted(options: Sequence[Option]) -> list[Option]:
    return [
        one
        if len(one.label) <= MAX_LABEL_CHARACTERS
        else Option(f"Scelta {n}", one.action, one.value, f"Scelta {n}: {one.label}")
        for n, one in enumerate(options, start=1)
    ]


def _suggestions(ctx: Context, procedure: Procedure, draft: Draft, question: Question) -> list[str]:
    item = question.item
    if question.slot == POSITION:
        stops = dict.fromkeys([*prompts().stands.get(procedure.id, ()), *item.choices])
        return [stop for stop in stops if stop not in procedure.wrong_stops]
    if question.name == "train":
        return train_roster.trains_in_service(ctx)
    if item.kind in ("place", "point", "seat") or question.slot == "heading_for":
        return _places(ctx, draft, question)
    return list(item.choices or item.examples or (SMALL_NUMBERS if question.slot in PICKED_BY_NUMBER else ()))


def _places(ctx: Context, draft: Draft, question: Question) -> list[str]:
    """Suggests places: first this item's answer in another prescription, then those nearest the train's last place."""
    line = ctx.checker.line
    names = [place.name for place in line.places] if line else []
    train = ctx.memory.trains.get(draft.values.get("train", ""))
    here = draft.values.get("stop_place") or (train and train.place)
    if here in names:
        names = sorted(names, key=lambda name: abs(names.index(name) - names.index(here)))
        if question.slot in ("towards", "heading_for", "to"):
            names.remove(here)
    earlier = [value for name, value in draft.values.items() if name.partition("_")[2] == question.slot]
    return list(dict.fromkeys([*earlier, *names]))


def _example(ctx: Context, question: Question) -> str:
    kind = KINDS[question.item.kind]
    if kind.takes_any_word or question.item.kind in ("number", "speed", "train"):
        return ""
    return f", per esempio {kind.write(kind.sample(ctx.random, PLACES))}"
