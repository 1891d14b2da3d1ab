"""A phrasebook once loaded: procedures, made of clauses, whose blanks are items."""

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
    label: str
    kind: str
    """A key of `kinds.KINDS`, or "choice"."""
    choices: Mapping[str, Template] = field(default_factory=dict)
    must_echo: bool = True
    own: str | None = None
    """Set where each party gives its own value: the name under which the receiver's is reported."""
    examples: tuple[str, ...] = ()
    on_line: bool = False
    """It names where the train is, so it must be a place of the line."""


@dataclass(frozen=True, eq=False)
class Clause:
    """A run of words that is said or left out as a whole, in any order among the others."""

    name: str
    template: Template
    label: str = ""
    side: Side | None = None
    """None where both parties say it."""
    optional: bool = False
    plain: bool = False
    """Only its items count, and not its wording."""
    number: str | None = None
    repeat: int = 1
    inferred: bool = False
    later: bool = False
    """A newer wording of the prescription of the same number, from a source that is not the rule book."""
    together: tuple[str, ...] = ()
    instead_of: tuple[str, ...] = ()
    signature: bool = False
    """Part of a dispatch's closing or receipt."""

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
    """The stopping points that it is for. With none, it is for any."""
    wrong_stops: frozenset[str] = frozenset()
    """The choices of `POSITION` at which the procedure is not to be used."""
    within_station: bool = False
    """It moves the train inside a station, and the dispatcher stays on the line meanwhile."""
    form: str | None = None
    """Whether a formula must go on a numbered form ("required"), or goes with one that a call need not show."""
    form_waived_by: str | None = None
    """The line's appendix under which it needs no form."""
    exempt_from: frozenset[str] = frozenset()
    """The findings that its rule book does not have."""

    @cached_property
    def coded(self) -> bool:
        return any(slot.name == "code" for clause in self.clauses for slot in clause.required)

    @cached_property
    def by_name(self) -> dict[str, Clause]:
        return {clause.name: clause for clause in self.clauses}

    @cached_property
    def items(self) -> dict[str, ItemType]:
        """Every item that a message of this procedure can hold, in the order of speech."""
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
        """Every word run and blank, those inside choices too."""
        for node in walk(template):
            yield node
            if isinstance(node, Slot):
                for option in self.types[node.item].choices.values():
                    yield from self.nodes(option)
