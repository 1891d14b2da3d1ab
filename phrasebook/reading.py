"""What one message says: its procedure, its items, and the words that it lost or added."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from phrasebook.align import Alignment, Hit, Step
from phrasebook.model import FORMULA, Clause, ItemType, Procedure, Side
from phrasebook.template import Blank, required_blanks
from phrasebook.tokens import Token
from phrasebook.vocabulary import vocabulary

WORDING = "wording"
"""The kind of the item that stands for a clause's own words."""


@dataclass(frozen=True, slots=True)
class Said:
    """An item as one party said it. A value of None is a blank that was passed over."""

    value: str | None
    label: str
    type: ItemType
    clause: Clause
    tokens: tuple[Token, ...] = ()
    sure: bool = True
    lost: tuple[str, ...] = ()


@dataclass
class Reading:
    procedure: Procedure
    tokens: Sequence[Token]
    cost: float
    items: dict[str, list[Said]] = field(default_factory=dict)
    """Every saying of each item, in order."""
    clauses: Counter[str] = field(default_factory=Counter)
    added: list[Token] = field(default_factory=list)
    """Words outside the formula, other than harmless ones."""
    formulas: list[Procedure] = field(default_factory=list)
    """The coded procedures whose formulas were said, whatever the code."""
    side: Side | None = None
    """Which party the header shows to be speaking."""
    words_heard: int = 0
    words_lost: int = 0
    """Both count only the formula or form itself, without its header and signature."""

    @classmethod
    def of(cls, procedure: Procedure, tokens: Sequence[Token], alignment: Alignment) -> Self:
        reading = cls(procedure, tokens, alignment.cost)
        for hit in alignment.hits:
            reading._take(hit)
        reading.added = _added(tokens, alignment)
        return reading

    def value(self, name: str) -> str | None:
        return self.items[name][-1].value if name in self.items else None

    @property
    def values(self) -> dict[str, str]:
        return {name: said[-1].value for name, said in self.items.items() if said[-1].value is not None}

    @property
    def states_a_procedure(self) -> bool:
        """Whether this is an order or readback at all, and not talk that shares a few words with one."""
        if self.value("code") and (self.value("train") or self.words_heard):
            return True
        if self.value("text"):
            return "heading" in self.clauses or "mood" in self.items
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
                missing[clause.name] = clause.label
            for blank in required_blanks(clause.template):
                item = procedure.types[blank.item]
                if self.value(blank.name) is None and item.must_echo:
                    missing[blank.name] = item.label
        if procedure.needs_one_of and not any(name in self.clauses for name in procedure.needs_one_of):
            missing[procedure.needs_one_of[0]] = " o ".join(procedure.by_name[n].label for n in procedure.needs_one_of)
        return missing

    def _take(self, hit: Hit) -> None:
        clause = hit.clause
        self.clauses[clause.name] += 1
        row = self.clauses[clause.name]
        lost_words = tuple(leaf.word for leaf in hit.lost if leaf.word and leaf.kind != "label")
        if not clause.plain:
            self.words_heard += len(hit.steps)
            self.words_lost += len(hit.lost)
            own_words = [step for step in hit.steps if step.leaf and not step.leaf.blank]
            sure = all(self._sure(step) for step in own_words)
            tokens = tuple(self.tokens[hit.steps[0].start : hit.steps[-1].end])
            name = clause.name if clause.repeat == 1 else clause.item_name(clause.name, row)
            value = clause.number or (self.procedure.id if clause.name == FORMULA else "sì")
            said = Said(value, clause.item_label(clause.label, row), _WORDING, clause, tokens, sure, lost_words)
            self.items.setdefault(name, []).append(said)
        if clause.side and clause in self.procedure.clauses and self._shows_side(hit):
            self.side = Side.REPLY if self.side == Side.REPLY else clause.side
        self._take_blanks(hit, row)

    def _shows_side(self, hit: Hit) -> bool:
        """A bare signature shows nothing, since both parties give one."""
        first = hit.steps[0].leaf
        return not hit.lost and not (hit.clause.signature and first and (first.choices or first.word is None))

    def _take_blanks(self, hit: Hit, row: int) -> None:
        # A word lost from a choice leaves the choice open: "segnale di … Dittaino".
        blanks: dict[Blank, tuple[str | None, list[Step]]] = {}
        for step in hit.steps:
            assert step.leaf
            if step.leaf.blank and step.value:
                blanks[step.leaf.blank] = (step.value.text, [step])
            elif step.leaf.choices:
                blank, value = step.leaf.choices[-1]
                blanks.setdefault(blank, (value, []))[1].append(step)
        for leaf in hit.lost if hit.clause.side is None else ():
            if leaf.choices and not leaf.blank:
                blank = leaf.choices[-1][0]
                blanks[blank] = (None, blanks.get(blank, (None, []))[1])
            elif leaf.blank and all(blank in blanks for blank, _ in leaf.choices):
                blanks[leaf.blank] = (None, [])
        for blank, (found, steps) in blanks.items():
            item = self.procedure.types[blank.item]
            if found is None and not item.must_echo:
                continue
            tokens = tuple(token for step in steps for token in self.tokens[step.start : step.end])
            label = hit.clause.item_label(item.label, row)
            said = Said(found, label, item, hit.clause, tokens, all(self._sure(step) for step in steps))
            self.items.setdefault(hit.clause.item_name(blank.name, row), []).append(said)

    def _sure(self, step: Step) -> bool:
        tokens = self.tokens[step.start : step.end]
        if step.value:
            return step.value.sure and all(token.sure for token in tokens)
        assert step.leaf
        slipped = tokens[0].word != step.leaf.word
        return tokens[0].sure and not (slipped and step.leaf.word in vocabulary().decisive)


_WORDING = ItemType("", WORDING)


def is_weighty(token: Token) -> bool:
    """Whether the word could change an order."""
    return not token.chatter and (token.number or token.word.isupper() or token.word in vocabulary().decisive)


def _added(tokens: Sequence[Token], alignment: Alignment) -> list[Token]:
    strays = set(alignment.strays)
    if all(tokens[index].chatter and tokens[index].sure for index in strays):
        return []
    read = [index for index, token in enumerate(tokens) if index not in strays and not token.light]
    read_words = " ".join(["", *(tokens[index].word for index in read), ""])
    runs: list[list[int]] = []
    for index in alignment.strays:
        if tokens[index].chatter and tokens[index].sure:
            continue
        if runs and all(token.light for token in tokens[runs[-1][-1] + 1 : index]):
            runs[-1].append(index)
        else:
            runs.append([index])
    added: list[Token] = []
    for run in runs:
        said = [tokens[index] for index in run]
        weighty = any(is_weighty(token) for token in said)
        neighbours = [*[i for i in read if i < run[0]][-1:], *[i for i in read if i > run[-1]][:1]]
        stammer = not said[0].number and any(tokens[index].word == said[0].word for index in neighbours)
        repeated = f" {' '.join(token.word for token in said)} " in read_words
        if repeated and (stammer or not weighty or ((len(said) > 1 and not is_weighty(said[0])) or _anchored(said))):
            continue
        greeting = bool(read) and run[-1] < read[0] and not weighty
        if not greeting:
            added += said
    return added


def _anchored(said: Sequence[Token]) -> bool:
    """A figure said again with the word that names it, like "binario 3"."""
    return len(said) > 1 and not said[0].number and said[0].word not in vocabulary().negations and said[-1].number
