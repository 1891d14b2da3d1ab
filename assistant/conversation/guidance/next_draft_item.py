"""Works out, from a procedure's own template, which item to ask for next. Pure."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from assistant.conversation.core.persistent_state import Draft
from assistant.conversation.core.prompts_file import prompts
from phrasebook.book import Book
from phrasebook.formulas.model import Clause, ItemType, Procedure, Side
from phrasebook.formulas.template import Alternatives, Slot, Template, required_slots, walk
from phrasebook.italian.tokens import Word
from phrasebook.values.slot_kinds import KINDS, Context

LISTED_PARTS, ROW_LETTER = "prescriptions", "row"
"""These items are filled in from the parts chosen, and are never asked for."""
ROW_LETTERS = "ABCDE"
POSITION = "position"


@dataclass(frozen=True, slots=True)
class Question:
    name: str
    label: str
    item: ItemType
    slot: str
    """The item's name in the phrasebook."""
    clause: Clause
    row: int
    skippable: bool = False
    instead: str | None = None
    """The label of the item that must then be given in its place."""


def next_question(procedure: Procedure, draft: Draft) -> Question | None:
    return next((question for question in _unanswered(procedure, draft) if not _is_extra(draft, question)), None)


def extras(procedure: Procedure, draft: Draft) -> list[Question]:
    """Returns the optional items that are not asked for, but can be added."""
    follow = _following(procedure, draft)
    return [
        one
        for one in _unanswered(procedure, replace(draft, skipped=[]))
        if one.skippable and not one.instead and one.name not in follow
    ]


def _is_extra(draft: Draft, question: Question) -> bool:
    asked = question.instead or question.name in draft.wanted or question.slot in prompts().always_asked
    return question.skippable and not asked


def _unanswered(procedure: Procedure, draft: Draft) -> Iterator[Question]:
    """Yields each unanswered question as if the earlier ones were skipped. It stops at one that cannot be skipped."""
    draft = replace(draft, values=known(procedure, draft), skipped=draft.skipped.copy())
    for clause in procedure.said_by(Side.ORDER):
        if clause.signature and not procedure.always_numbered and "number" not in draft.values:
            continue
        for row in range(1, 1 + (draft.parts.count(clause.name) if clause.optional else 1)):
            while question := _Asker(procedure, draft, clause, row).ask(clause.template):
                yield question
                if not question.skippable or question.name in draft.skipped:
                    return
                draft.skipped.append(question.name)


def known(procedure: Procedure, draft: Draft) -> dict[str, str]:
    return implied(procedure, draft) | draft.values


def implied(procedure: Procedure, draft: Draft) -> dict[str, str]:
    """Returns the items that follow from where the train stands, so that none is asked twice."""
    values = {}
    for name, template in _following(procedure, draft).items():
        with suppress(KeyError):
            values[name] = template.format_map(draft.values)
    return values


def _following(procedure: Procedure, draft: Draft) -> dict[str, str]:
    listed = set(prompts().about_the_stop)
    return {
        clause.item_name(slot): template
        for clause in procedure.said_by(Side.ORDER)
        if listed & {procedure.group, procedure.id, f"{procedure.id} {clause.number}"}
        and (not clause.optional or clause.name in draft.parts)
        for slot, template in prompts().at.get(draft.values.get(POSITION, ""), {}).items()
        if clause.item_name(slot) in procedure.items
    }


def parts_on_offer(procedure: Procedure, draft: Draft) -> list[Clause]:
    chosen = [procedure.by_name[name] for name in draft.parts]
    return [
        clause
        for clause in procedure.said_by(Side.ORDER)
        if clause.optional
        and not clause.later  # Its source is unofficial: it is understood, but not put in anyone's mouth.
        and (not clause.plain or _slots(clause.template) - draft.values.keys())
        and draft.parts.count(clause.name) < clause.repeat
        and not any(clause.name in other.instead_of or other.name in clause.instead_of for other in chosen)
    ]


def parts_suffice(procedure: Procedure, draft: Draft) -> bool:
    chosen = [procedure.by_name[name] for name in draft.parts]
    needs = [procedure.needs_one_of, *(clause.together for clause in chosen if not clause.plain)]
    if LISTED_PARTS in procedure.items and not any(clause.number for clause in chosen):
        return False
    return all(not one_of or set(one_of) & set(draft.parts) for one_of in needs)


def filled(procedure: Procedure, draft: Draft) -> dict[str, str]:
    """Returns the draft's values as `compose` takes them."""
    chosen = [clause for clause in procedure.clauses if clause.name in draft.parts]
    values = {clause.name: clause.number or "sì" for clause in chosen if clause.repeat == 1 and not clause.plain}
    if LISTED_PARTS in procedure.items:
        values[LISTED_PARTS] = ", ".join(clause.number for clause in chosen if clause.number)
    for clause in chosen:
        rows = ROW_LETTERS[: draft.parts.count(clause.name)] if ROW_LETTER in _slots(clause.template) else ""
        values |= {clause.item_name(ROW_LETTER, row): letter for row, letter in enumerate(rows, start=1)}
    return values | known(procedure, draft)


def read_answer(book: Book, item: ItemType, text: str) -> str | None:
    """Parses a typed answer as it would be read inside a message. Returns None unless the whole text is one value."""
    if item.choices:
        typed = text.casefold().strip(" .")
        ending = [choice for choice in item.choices if f" {choice.casefold()}".endswith(f" di {typed}")]
        return next(
            (choice for choice in item.choices if choice.casefold() == typed), ending[0] if len(ending) == 1 else None
        )
    kind = KINDS[item.kind]
    names_a_place = kind.takes_any_word and item.kind not in ("words", "text") and text.islower()
    tokens = book.lexicon.tokens([Word(word) for word in (text.title() if names_a_place else text).split()])
    values = kind.read(tokens, 0, Context(book.lexicon, book.places)) if tokens else ()
    whole = [value for value in values if value.end == len(tokens) and value.sure]
    return min(whole, key=lambda value: value.cost).text if whole else None


def _slots(template: Template) -> set[str]:
    return {node.name for node in walk(template) if isinstance(node, Slot)}


class _Asker:
    def __init__(self, procedure: Procedure, draft: Draft, clause: Clause, row: int) -> None:
        self._procedure, self._draft, self._clause, self._row = procedure, draft, clause, row

    def ask(self, template: Template) -> Question | None:
        for node in template:
            question = (
                self._either(node) if isinstance(node, Alternatives) else isinstance(node, Slot) and self._slot(node)
            )
            if question:
                return question
        return None

    def _name(self, slot: str) -> str:
        return self._clause.item_name(slot, self._row)

    def _required(self, template: Template) -> set[str]:
        return {self._name(slot.name) for slot in required_slots(template)}

    def _answered(self, template: Template) -> set[str]:
        return {name for name in map(self._name, _slots(template)) if name in self._draft.values}

    def _slot(self, slot: Slot) -> Question | None:
        name, item = self._name(slot.name), self._procedure.types[slot.item]
        if name in self._draft.values:
            return self.ask(item.choices.get(self._draft.values[name], ()))
        if slot.name in (LISTED_PARTS, ROW_LETTER):
            return None
        return Question(name, self._clause.item_label(item.label, self._row), item, slot.item, self._clause, self._row)

    def _either(self, either: Alternatives) -> Question | None:
        """Asks the next question of the first option still possible.

        An item may be skipped if another option lacks it.
        """
        if self._clause.side and not either.options[0]:
            return None  # A header's extras are left unsaid.
        possible = [option for option in either.options if self._required(option).isdisjoint(self._draft.skipped)]
        answered = self._answered((either,))
        possible = [option for option in possible if self._answered(option) == answered] or possible
        question = next((self.ask(option) for option in possible if _slots(option)), None)
        if not question or question.skippable or question.name not in set(map(self._name, _slots((either,)))):
            return question
        without = [required_slots(one) for one in possible if question.name not in self._required(one)]
        needs = [[slot for slot in slots if self._name(slot.name) not in self._draft.values] for slots in without]
        instead = self._procedure.types[needs[0][0].item].label if needs and all(needs) else None
        return replace(question, skippable=bool(without), instead=instead)
