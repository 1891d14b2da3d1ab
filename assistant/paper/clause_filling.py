"""Fills a clause's printed words with what the sender said, and strikes out the options that were not used."""

from dataclasses import dataclass, replace
from typing import Literal

from assistant.readback.report import Exchange, Item
from phrasebook.formulas.model import Clause, Procedure, Side
from phrasebook.formulas.template import Alternatives, Node, Slot, Template, Text, walk
from phrasebook.values.slot_kinds import KINDS

MAX_PRINTED_CHOICES = 4
"""A slot with more choices than this is a dotted line on paper."""


@dataclass(frozen=True, slots=True)
class TextRun:
    """A piece of a form's text: printed words, a value that is written in, or a dotted line that is left empty."""

    kind: Literal["print", "ink", "empty"]
    text: str = ""
    struck: bool = False
    fault: Item | None = None


class ItemWriter:
    """Writes an exchange's items, and remembers which of them have found a place on the form."""

    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self.faults = exchange.faults
        self._placed: set[str] = set()

    def said(self, name: str, side: Side = Side.ORDER) -> str | None:
        item = self.exchange.items.get(name)
        if item is None:
            return None
        return item.sent if side == Side.ORDER else item.read_back

    def place(self, name: str, side: Side = Side.ORDER) -> TextRun:
        self._placed.add(name)
        value = self.said(name, side)
        return TextRun("ink" if value else "empty", value or "", fault=self.faults.get(name))

    def left_over(self) -> list[Item]:
        return [item for name, item in self.exchange.items.items() if item.sent and name not in self._placed]


@dataclass(frozen=True)
class FilledClause:
    """One row of one clause, filled with an exchange's values."""

    pen: ItemWriter
    procedure: Procedure
    clause: Clause
    row: int = 1

    @property
    def wording(self) -> str:
        """Returns the name of the item that stands for the clause's own words."""
        return self.clause.item_name(self.clause.name, self.row)

    @property
    def used(self) -> bool:
        return bool(self.pen.said(self.wording) or self._filled(self.clause.template))

    def letter(self) -> str | None:
        """Returns the letter that heads the row: the one said, or else the one printed."""
        slot = next((slot for slot in _slots(self.clause.template) if self._is_row_letter(slot)), None)
        return (self.pen.place(self._name(slot)).text or chr(ord("A") + self.row - 1)) if slot else None

    def marks(self) -> list[TextRun]:
        return self._write(self.clause.template)

    def _is_row_letter(self, slot: Slot) -> bool:
        return self.clause.repeat > 1 and self.procedure.types[slot.item].kind == "letter"

    def _name(self, slot: Slot) -> str:
        return self.clause.item_name(slot.name, self.row)

    def _filled(self, template: Template) -> int:
        return sum(self.pen.said(self._name(b), self.clause.side or Side.ORDER) is not None for b in _slots(template))

    def _write(self, template: Template) -> list[TextRun]:
        return [mark for node in template for mark in self._node(node)]

    def _node(self, node: Node) -> list[TextRun]:
        if isinstance(node, Text):
            return [TextRun("print", node.text)]
        if isinstance(node, Alternatives):
            return self._either(node)
        if self._is_row_letter(node):
            return []
        item, mark = self.procedure.types[node.item], self.pen.place(self._name(node), self.clause.side or Side.ORDER)
        if item.choices:
            return self._choice(dict(item.choices), mark)
        return [replace(mark, text=KINDS[item.kind].write(mark.text)) if mark.text else mark]

    def _choice(self, choices: dict[str, Template], said: TextRun) -> list[TextRun]:
        chosen = self._write(choices.get(said.text, ()))
        written = [replace(mark, kind="ink") if mark.kind == "print" and not mark.struck else mark for mark in chosen]
        if written and said.fault:
            written[0] = replace(written[0], fault=said.fault)
        printed = len(choices) <= MAX_PRINTED_CHOICES and not any(map(_slots, choices.values()))
        if not printed or self.clause.repeat > 1 or not written:
            return written or [said]
        return _joined_by_slashes(
            [written if value == said.text else self._struck(text) for value, text in choices.items()]
        )

    def _either(self, either: Alternatives) -> list[TextRun]:
        """Writes a choice between wordings.

        Options that differ only in wording are printed once, and options with different slots are printed as
        alternatives.
        """
        distinct: dict[frozenset[Slot], Template] = {}
        for option in either.options:
            distinct.setdefault(_slots(option), option)
        best = max(either.options, key=self._filled)
        alternatives = [option for slots, option in distinct.items() if slots]
        if len(alternatives) < 2 or not either.options[0] or self.clause.side:
            return self._write(best)
        used = self._filled(best)
        return _joined_by_slashes([self._write(o) if o is best or not used else self._struck(o) for o in alternatives])

    def _struck(self, template: Template) -> list[TextRun]:
        return [
            TextRun("print", mark.text, struck=True) if mark.kind == "print" else TextRun("empty", struck=True)
            for mark in self._write(template)
        ]


def _slots(template: Template) -> frozenset[Slot]:
    return frozenset(node for node in walk(template) if isinstance(node, Slot))


def _joined_by_slashes(options: list[list[TextRun]]) -> list[TextRun]:
    return [mark for option in options for mark in (TextRun("print", "/"), *option)][1:]
