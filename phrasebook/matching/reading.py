"""What one message says: its procedure, its items, and the words that it lost or added."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from phrasebook.formulas.model import HEADING, Clause, ItemType, Procedure, Side
from phrasebook.italian.tokens import Token

WORDING = "wording"
"""The kind of the item that stands for a clause's own words."""


@dataclass(frozen=True, slots=True)
class ItemMention:
    """An item as one party said it. A value of None is a blank that was passed over."""

    value: str | None
    label: str
    type: ItemType
    clause: Clause
    tokens: tuple[Token, ...] = ()
    sure: bool = True
    lost: tuple[str, ...] = ()
    listed: bool = False
    """It is a place of the line."""


class TokenUse(NamedTuple):
    clause_index: int
    """Counts the clauses as they were said."""
    is_value: bool
    in_header: bool
    """Or in a signature."""


@dataclass
class Reading:
    procedure: Procedure
    tokens: Sequence[Token]
    cost: float
    items: dict[str, list[ItemMention]] = field(default_factory=dict)
    """Every saying of each item, in order."""
    clauses: Counter[str] = field(default_factory=Counter)
    whole_clauses: set[str] = field(default_factory=set)
    """Those said with no word lost."""
    struck: list[Token] = field(default_factory=list)
    """Words of a form that the speaker said to strike out."""
    retracted: list[Token] = field(default_factory=list)
    """What was taken back, broken off or struck out, with the words that said so. None of it is among `tokens`."""
    uses: list[TokenUse | None] = field(default_factory=list)
    """For each token, how the formula took it. None where it is left over."""
    formulas: list[Procedure] = field(default_factory=list)
    """The coded procedures whose formulas were said, whatever the code."""
    codes: list[str] = field(default_factory=list)
    side: Side | None = None
    """Which party the header shows to be speaking."""
    words_heard: int = 0
    words_lost: int = 0
    """Both count only the formula or form itself, without its header and signature."""

    def value(self, name: str) -> str | None:
        return self.items[name][-1].value if name in self.items else None

    @property
    def values(self) -> dict[str, str]:
        return {name: said[-1].value for name, said in self.items.items() if said[-1].value is not None}

    @cached_property
    def added(self) -> list[Token]:
        """What is left over once the formula has begun, less what may be small talk: a hint of how well it fits."""
        begun = next((index for index, use in enumerate(self.uses) if use), 0)
        return [
            token
            for token, use in zip(self.tokens[begun:], self.uses[begun:], strict=True)
            if not use and not token.is_skippable
        ]

    @property
    def fewest_missing(self) -> int:
        """How many items it lacks, taken as an order or as a reply."""
        return min(len(self.missing(side)) for side in Side)

    @property
    def free_text(self) -> bool:
        return any(said[-1].type.kind == "text" for said in self.items.values())

    @property
    def says_twice(self) -> bool:
        """Whether an item is given again. A signature can be, since a receiver echoes the sender's."""
        return any(len(said) > 1 and not said[-1].clause.signature for said in self.items.values())

    @property
    def states_a_procedure(self) -> bool:
        """Whether this is an order or readback at all, and not talk that shares a few words with one."""
        if self.value("code") and (self.value("train") or self.words_heard):
            return True
        is_mostly_talk = self.words_heard < min(self.words_lost, len(self.added))
        if self.value("prescriptions") and (self.value("train") or (self.words_heard and not is_mostly_talk)):
            return True
        if self.value("text"):
            return HEADING in self.clauses or "mood" in self.items
        if self.side and self.value("train") and self.words_heard > 1:
            return True
        return self.words_heard >= max(3, 2 * self.words_lost, len(self.added))

    def missing(self, side: Side) -> dict[str, str]:
        """The required items that this message lacks as an order or as a reply, with their labels."""
        procedure = self.procedure
        numbered = procedure.always_numbered or self.value("number") is not None
        missing = {name: said[-1].label for name, said in self.items.items() if said[-1].value is None}
        for clause in procedure.said_by(side):
            if clause.optional or (clause.signature and not numbered):
                continue
            if not clause.plain and clause.name not in self.clauses:
                missing[clause.item_name(clause.name)] = clause.label
            for slot in clause.required:
                item = procedure.types[slot.item]
                if item.must_echo and self.value(name := clause.item_name(slot.name)) is None:
                    missing[name] = item.label
        if procedure.needs_one_of and not any(name in self.clauses for name in procedure.needs_one_of):
            missing[procedure.needs_one_of[0]] = " o ".join(procedure.by_name[n].label for n in procedure.needs_one_of)
        return missing
