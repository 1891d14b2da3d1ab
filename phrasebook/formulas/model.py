"""Defines a loaded phrasebook: a procedure is made of clauses, and the slots of a clause hold its items."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from phrasebook.formulas.template import Slot, Template, Text, required_slots, walk

FORMULA = "formula"
"""The name of the clause that holds a one-sentence procedure."""
HEADING = "heading"
"""The name of the clause that names a form."""
POSITION = "position"
"""The name of the item that says where the train stands."""


class Side(StrEnum):
    ORDER = "order"
    REPLY = "reply"


@dataclass(frozen=True, eq=False)
class ItemType:
    """The definition of an item, such as the train: its Italian label and the values that it can take."""

    label: str
    kind: str
    """A key of `slot_kinds.KINDS`, or "choice"."""
    choices: Mapping[str, Template] = field(default_factory=dict)
    must_echo: bool = True
    own: str | None = None
    """The name under which the receiver's value is reported. It is set only if each party gives its own value."""
    examples: tuple[str, ...] = ()
    on_line: bool = False
    """True if the item says where the train is, so that its value must be a place of the line."""


@dataclass(frozen=True, eq=False)
class Clause:
    """A run of words that is said or left out as a whole, in any order among the others."""

    name: str
    template: Template
    label: str = ""
    side: Side | None = None
    """The party that says the clause, or None if both do."""
    optional: bool = False
    plain: bool = False
    """True if only the clause's items are compared, and its wording does not matter."""
    number: str | None = None
    repeat: int = 1
    inferred: bool = False
    later: bool = False
    """True for a newer wording of the prescription with the same number, from a source that is not the rule book."""
    together: tuple[str, ...] = ()
    instead_of: tuple[str, ...] = ()
    signature: bool = False
    """True if the clause is part of the closing of a dispatch, or of its receipt."""

    @cached_property
    def required(self) -> list[Slot]:
        return required_slots(self.template)

    def item_name(self, slot: str, row: int = 1) -> str:
        if self.repeat > 1:
            return f"{slot}_{row}"
        return f"{self.name}_{slot}" if self.number and slot != self.name else slot

    def item_label(self, label: str, row: int = 1) -> str:
        if self.repeat > 1:
            return f"{label} ({row})"
        return f"{label} (prescrizione {self.number})" if self.number and label != self.label else label


@dataclass(frozen=True, eq=False)
class Procedure:
    """One entry of the phrasebook: a coded procedure, a formula or a form."""

    id: str
    phrasebook: str
    group: str
    title: str
    source: str
    note: str
    nota: str
    started_by: tuple[str, ...]
    equipment: str | None
    tags: frozenset[str]
    clauses: tuple[Clause, ...]
    types: Mapping[str, ItemType] = field(repr=False)
    needs_one_of: tuple[str, ...] = ()
    always_numbered: bool = True
    refusable: bool = False
    follows: str | None = None
    """The item that cites an earlier procedure."""
    stopped_at: tuple[str, ...] = ()
    """The stopping points at which the procedure may be used. If there are none, it may be used at any."""
    wrong_stops: frozenset[str] = frozenset()
    """The choices of `POSITION` at which the procedure is not to be used."""
    within_station: bool = False
    """True if the procedure moves the train inside a station, during which the dispatcher must stay on the line."""
    form: str | None = None
    """Whether a formula must go on a numbered form ("required"), or goes with one that a call need not show."""
    form_waived_by: str | None = None
    """The appendix under which a line needs no form for this procedure."""
    exempt_from: frozenset[str] = frozenset()
    """The findings that are never raised for it, because its rule book has no such rule."""

    @cached_property
    def coded(self) -> bool:
        return any(slot.name == "code" for clause in self.clauses for slot in clause.required)

    @cached_property
    def by_name(self) -> dict[str, Clause]:
        return {clause.name: clause for clause in self.clauses}

    @cached_property
    def items(self) -> dict[str, ItemType]:
        """Returns every item that a message of this procedure can hold, in the order of speech."""
        return {
            clause.item_name(node.name, row): self.types[node.item]
            for clause in self.clauses
            for row in range(1, clause.repeat + 1)
            for node in self.nodes(clause.template)
            if isinstance(node, Slot)
        }

    def said_by(self, side: Side) -> list[Clause]:
        return [clause for clause in self.clauses if clause.side in (None, side)]

    def nodes(self, template: Template) -> Iterator[Text | Slot]:
        """Yields every run of words and every slot of a template, including those inside an item's choices."""
        for node in walk(template):
            yield node
            if isinstance(node, Slot):
                for option in self.types[node.item].choices.values():
                    yield from self.nodes(option)
