"""Renders a formula as readable text, without the template syntax. The module is pure."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping

from assistant.conversation.core.prompts_file import prompts
from assistant.conversation.core.verdict_wording import capital
from phrasebook.formulas.model import Clause, Procedure, Side
from phrasebook.formulas.template import Alternatives, Node, Slot, Template, Text, required_slots, walk

MAX_CHOICES_SHOWN = 3
BY_KIND = {
    "place": "località",
    "point": "località",
    "time": "ora",
    "km": "progressiva",
    "number": "numero",
    "train": "numero",
}


def sketch(
    procedure: Procedure, clause: Clause, values: Mapping[str, str], row: int = 1, skipped: Collection[str] = ()
) -> str:
    """Renders a clause with the answers given so far, and dots for the missing ones."""

    def fill(slot: Slot) -> str:
        value, item = values.get(clause.item_name(slot.name, row)), procedure.types[slot.item]
        if value and item.choices:
            return _written(item.choices[value], fill, is_possible)
        return value or "…"

    def is_possible(option: Template) -> bool:
        return not any(clause.item_name(slot.name, row) in skipped for slot in required_slots(option))

    return capital(_written(clause.template, fill, is_possible).rstrip(",:"))


def whole(procedure: Procedure, side: Side) -> str:
    """Renders all that one party says, followed by the optional additions."""
    clauses = [clause for clause in procedure.said_by(side) if procedure.always_numbered or not clause.signature]

    def text(template: Template) -> str:
        return _written(template, lambda slot: _hint(procedure, slot))

    if side == Side.REPLY:
        own = " ".join(text(clause.template) if clause.side else "…" for clause in clauses)
        return re.sub(r"(… )*…", "(si ripete il testo)", own)
    lines = [""]
    for clause in clauses:
        if clause.optional and not clause.plain:
            lines += [f"{f'{clause.number}.' if clause.number else '•'} {capital(text(clause.template))}", ""]
        elif not clause.optional or clause.repeat == 1:
            lines[-1] += f" {text(clause.template)}"
    extras = [text(extra).strip(", .") for one in clauses if not one.side for extra in _extras(one.template)]
    if extras and not any(clause.optional and not clause.plain for clause in clauses):
        lines.append(f"Se occorre si aggiunge: {'; '.join(f'«{extra}»' for extra in extras)}.")
    return "\n".join(capital(line.strip()) for line in lines if line)


def _hint(procedure: Procedure, slot: Slot) -> str:
    item = procedure.types[slot.item]
    if slot.name == "code":
        return procedure.id
    options = list(item.choices.values())
    if 0 < len(options) <= MAX_CHOICES_SHOWN and not any(map(_has_slots, options)):
        return "/".join(_written(option, str) for option in options)
    return f"({prompts().slots.get(slot.item) or BY_KIND.get(item.kind, item.label)})"


def _written(
    template: Template, fill: Callable[[Slot], str], is_possible: Callable[[Template], bool] | None = None
) -> str:
    def write(node: Node) -> str:
        if isinstance(node, Alternatives):
            return _written(next(filter(is_possible or (lambda _: True), node.options), ()), fill, is_possible)
        return node.text if isinstance(node, Text) else fill(node)

    words = map(write, template)
    return re.sub(r" ([,.:])", r"\1", " ".join(filter(None, words))).replace("….", "…")


def _has_slots(template: Template) -> bool:
    return any(isinstance(node, Slot) for node in walk(template))


def _extras(template: Template) -> Iterator[Template]:
    for node in template:
        if isinstance(node, Alternatives) and not node.options[0]:
            yield from filter(_has_slots, node.options[1:2])
