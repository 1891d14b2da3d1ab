"""Works out, from a procedure's own template, which item to ask for next. Pure."""

from dataclasses import dataclass, replace

from assistant.conversation.core.memory import Draft
from phrasebook.book import Book
from phrasebook.formulas.model import Clause, ItemType, Procedure, Side
from phrasebook.formulas.template import Blank, Either, Template, required_blanks, walk
from phrasebook.italian.tokens import Word
from phrasebook.values.kinds import KINDS, Context

LISTED_PARTS, ROW_LETTER = "prescriptions", "row"
"""Items that follow from the parts chosen."""
ROW_LETTERS = "ABCDE"


@dataclass(frozen=True, slots=True)
class Question:
    name: str
    label: str
    item: ItemType
    skippable: bool = False


def next_question(procedure: Procedure, draft: Draft) -> Question | None:
    for clause in procedure.said_by(Side.ORDER):
        if clause.signature and not procedure.always_numbered:
            continue
        for row in range(1, 1 + (draft.parts.count(clause.name) if clause.optional else 1)):
            if question := _Asker(procedure, draft, clause, row).ask(clause.template):
                return question
    return None


def parts_on_offer(procedure: Procedure, draft: Draft) -> list[Clause]:
    chosen = [procedure.by_name[name] for name in draft.parts]
    return [
        clause
        for clause in procedure.said_by(Side.ORDER)
        if clause.optional
        and (not clause.plain or _blanks(clause.template))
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
    """The draft's values as `compose` takes them."""
    chosen = [clause for clause in procedure.clauses if clause.name in draft.parts]
    values = {clause.name: clause.number or "sì" for clause in chosen if clause.repeat == 1 and not clause.plain}
    if LISTED_PARTS in procedure.items:
        values[LISTED_PARTS] = ", ".join(clause.number for clause in chosen if clause.number)
    for clause in chosen:
        rows = ROW_LETTERS[: draft.parts.count(clause.name)] if ROW_LETTER in _blanks(clause.template) else ""
        values |= {clause.item_name(ROW_LETTER, row): letter for row, letter in enumerate(rows, start=1)}
    return values | draft.values


def read_answer(book: Book, item: ItemType, text: str) -> str | None:
    """The value that the whole text gives, read as it would be inside a message."""
    if item.choices:
        return next((choice for choice in item.choices if choice.casefold() == text.casefold()), None)
    kind = KINDS[item.kind]
    names_a_place = kind.loose and item.kind not in ("words", "text") and text.islower()
    tokens = book.lexicon.tokens([Word(word) for word in (text.title() if names_a_place else text).split()])
    values = kind.read(tokens, 0, Context(book.lexicon, book.places)) if tokens else ()
    whole = [value for value in values if value.end == len(tokens) and value.sure]
    return min(whole, key=lambda value: value.cost).text if whole else None


def _blanks(template: Template) -> set[str]:
    return {node.name for node in walk(template) if isinstance(node, Blank)}


class _Asker:
    def __init__(self, procedure: Procedure, draft: Draft, clause: Clause, row: int) -> None:
        self._procedure, self._draft, self._clause, self._row = procedure, draft, clause, row

    def ask(self, template: Template) -> Question | None:
        for node in template:
            question = self._either(node) if isinstance(node, Either) else isinstance(node, Blank) and self._blank(node)
            if question:
                return question
        return None

    def _name(self, blank: str) -> str:
        return self._clause.item_name(blank, self._row)

    def _required(self, template: Template) -> set[str]:
        return {self._name(blank.name) for blank in required_blanks(template)}

    def _answered(self, template: Template) -> set[str]:
        return {name for name in map(self._name, _blanks(template)) if name in self._draft.values}

    def _blank(self, blank: Blank) -> Question | None:
        name, item = self._name(blank.name), self._procedure.types[blank.item]
        if name in self._draft.values:
            return self.ask(item.choices.get(self._draft.values[name], ()))
        if blank.name in (LISTED_PARTS, ROW_LETTER):
            return None
        return Question(name, self._clause.item_label(item.label, self._row), item)

    def _either(self, either: Either) -> Question | None:
        """Asks along the first option still possible. An item may be skipped if another option does without it."""
        if self._clause.side and not either.options[0]:
            return None  # A header's extras are left unsaid.
        possible = [option for option in either.options if self._required(option).isdisjoint(self._draft.skipped)]
        answered = self._answered((either,))
        possible = [option for option in possible if self._answered(option) == answered] or possible
        question = next((self.ask(option) for option in possible if _blanks(option)), None)
        if question and question.name in set(map(self._name, _blanks((either,)))):
            return replace(question, skippable=any(question.name not in self._required(one) for one in possible))
        return question
