"""Defines `Reading`, the result of parsing one message: its procedure, its items, and its missing or extra words."""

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
    """One mention of an item by one party. A value of None means that the slot was skipped."""

    value: str | None
    label: str
    type: ItemType
    clause: Clause
    tokens: tuple[Token, ...] = ()
    sure: bool = True
    lost: tuple[str, ...] = ()
    listed: bool = False
    """True if the value is a place of the line."""


class TokenUse(NamedTuple):
    """How the formula used one token."""

    clause_index: int
    """Which clause the token is in, counting the clauses in the order in which they were said."""
    is_value: bool
    in_header: bool
    """True if the token is in a header or a signature."""


@dataclass
class Reading:
    procedure: Procedure
    tokens: Sequence[Token]
    cost: float
    items: dict[str, list[ItemMention]] = field(default_factory=dict)
    """Every mention of each item, in order."""
    clauses: Counter[str] = field(default_factory=Counter)
    whole_clauses: set[str] = field(default_factory=set)
    """The clauses that were said with no word missing."""
    struck: list[Token] = field(default_factory=list)
    """Words of a form that the speaker said to strike out."""
    retracted: list[Token] = field(default_factory=list)
    """The words that were taken back, broken off or struck out, and the words that said so. None is among `tokens`."""
    uses: list[TokenUse | None] = field(default_factory=list)
    """How the formula used each token, or None for a token that is left over."""
    formulas: list[Procedure] = field(default_factory=list)
    """The coded procedures whose formulas were said, whatever the code."""
    codes: list[str] = field(default_factory=list)
    side: Side | None = None
    """Which party the header shows to be speaking."""
    words_heard: int = 0
    words_lost: int = 0
    """Both counts cover only the formula or form itself, without its header and signature."""

    def value(self, name: str) -> str | None:
        return self.items[name][-1].value if name in self.items else None

    @property
    def values(self) -> dict[str, str]:
        return {name: said[-1].value for name, said in self.items.items() if said[-1].value is not None}

    @cached_property
    def added(self) -> list[Token]:
        """Returns the tokens that are left over after the formula begins, except for possible small talk.

        They are only a hint of how well the formula fits.
        """
        begun = next((index for index, use in enumerate(self.uses) if use), 0)
        return [
            token
            for token, use in zip(self.tokens[begun:], self.uses[begun:], strict=True)
            if not use and not token.is_skippable
        ]

    @property
    def fewest_missing(self) -> int:
        """Returns how many items are missing, taking the message as an order or as a reply, whichever lacks fewer."""
        return min(len(self.missing(side)) for side in Side)

    @property
    def free_text(self) -> bool:
        return any(said[-1].type.kind == "text" for said in self.items.values())

    @property
    def says_twice(self) -> bool:
        """Returns whether an item is given more than once.

        Signatures do not count, since a receiver repeats the sender's.
        """
        return any(len(said) > 1 and not said[-1].clause.signature for said in self.items.values())

    @property
    def states_a_procedure(self) -> bool:
        """Returns whether this is an order or readback at all, and not talk that shares a few words with one."""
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
        """Returns the required items that this message lacks as an order or as a reply, with their labels."""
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
