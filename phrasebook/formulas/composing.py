"""Writes a procedure's exact sentence from its items."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from phrasebook.formulas.model import Clause, Procedure, Side
from phrasebook.formulas.template import Alternatives, Node, Slot, Template, Text, walk
from phrasebook.italian.spoken_form import speak_text
from phrasebook.user_input import InputError
from phrasebook.values.slot_kinds import KINDS

Values = Mapping[str, str]


class Piece(NamedTuple):
    """A part of a composed sentence: either a run of fixed words, or the value of the item `name`."""

    text: str
    clause: Clause
    name: str | None = None
    kind: str | None = None


def compose(procedure: Procedure, values: Values, side: Side = Side.ORDER) -> str:
    """Writes the sentence that one side says, with these values in its slots.

    An optional clause is included when `values` holds its name or one of its items. A reply is signed with the
    `receiver_…` values. A required item with no value raises InputError.
    """
    return join([piece.text for piece in pieces(procedure, values, side)])


def pieces(procedure: Procedure, values: Values, side: Side = Side.ORDER) -> list[Piece]:
    values = {**values, "code": procedure.id} if procedure.coded else values
    found: list[Piece] = []
    for clause in procedure.said_by(side):
        for row in range(1, clause.repeat + 1):
            writer = _Writer(procedure, clause, row, values, side)
            if writer.is_said():
                label = [Piece(f"{clause.number}:", clause, kind="label")] if clause.number else []
                found += label + writer.write(clause.template)
    return found


def join(texts: list[str]) -> str:
    sentence = re.sub(r" ([,.:])", r"\1", " ".join(texts))
    sentence = re.sub(r",([,.:])", r"\1", sentence)
    return re.sub(r"(^|[.] )([a-z])", lambda start: start[1] + start[2].upper(), sentence)


def pattern(template: Template, slot: Callable[[Slot], str]) -> str:
    """Writes a template for people to read.

    Optional words go in brackets, and slashes separate the alternatives that hold items.
    """

    def show(node: Node) -> str:
        if isinstance(node, Text):
            return node.text
        if isinstance(node, Slot):
            return slot(node)
        with_items = [o for o in node.options if any(isinstance(inner, Slot) for inner in walk(o))]
        distinct = {frozenset(n for n in walk(o) if isinstance(n, Slot)): o for o in reversed(with_items)}
        options = [pattern(option, slot) for option in with_items if option in distinct.values()]
        if not options:
            return pattern(node.options[0], slot)
        shown = " / ".join(options)
        return f"[{shown}]" if not node.options[0] else f"({shown})" if len(options) > 1 else shown

    return re.sub(r" ([,.:])", r"\1", " ".join(filter(None, map(show, template))))


class _Writer:
    def __init__(self, procedure: Procedure, clause: Clause, row: int, values: Values, side: Side) -> None:
        self._procedure, self._clause, self._row, self._values, self._side = procedure, clause, row, values, side

    def is_said(self) -> bool:
        clause = self._clause
        if clause.signature:
            return self._procedure.always_numbered or "number" in self._values
        slots = [node for node in walk(clause.template) if isinstance(node, Slot)]
        if not clause.optional or clause.name in self._values or any(self._name(b) in self._values for b in slots):
            return True
        # A lead-in with no slots is included when a clause that it introduces is.
        leads_to = [self._procedure.by_name[name] for name in clause.together] if clause.plain else []
        return clause.plain and not slots and (not leads_to or any(self._other(c).is_said() for c in leads_to))

    def write(self, template: Template) -> list[Piece]:
        return [piece for node in template for piece in self._node(node)]

    def _other(self, clause: Clause) -> "_Writer":
        return _Writer(self._procedure, clause, 1, self._values, self._side)

    def _name(self, slot: Slot) -> str:
        own = self._procedure.types[slot.item].own
        if own and self._clause.signature and self._side == Side.REPLY:
            return own
        return self._clause.item_name(slot.name, self._row)

    def _node(self, node: Node) -> list[Piece]:
        if isinstance(node, Text):
            return [Piece(node.text, self._clause)]
        if isinstance(node, Alternatives):
            return self._best_option(node)
        item, name = self._procedure.types[node.item], self._name(node)
        value = self._values.get(name, next(iter(item.choices)) if len(item.choices) == 1 else None)
        if value is None or (item.choices and value not in item.choices):
            raise InputError(f"{self._procedure.id} needs {name} ({item.label})")
        if item.choices:
            return [p if p.name else p._replace(name=name, kind="choice") for p in self.write(item.choices[value])]
        return [Piece(KINDS[item.kind].write(value), self._clause, name, item.kind)]

    def _best_option(self, either: Alternatives) -> list[Piece]:
        """Writes the option that uses the most values, or the first of them if they tie.

        A header's optional words are left out.
        """
        if self._clause.side and not either.options[0]:
            return []
        written, failure = [], InputError()
        for option in either.options:
            try:
                written.append(self.write(option))
            except InputError as error:
                failure = error
        if not written:
            raise failure
        return max(written, key=lambda found: len({piece.name for piece in found if piece.name in self._values}))


def speak(sentence: Iterable[Piece]) -> str:
    """Returns the sentence as it is said aloud, with its numbers and abbreviations in words."""
    return join([speak_text(piece.text, piece.kind) for piece in sentence])
