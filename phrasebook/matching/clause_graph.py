"""Compiles clauses into the graph that `alignment` searches.

It has a node for each slot, and each word but stop words.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, Self

from phrasebook.formulas.model import Clause, Procedure
from phrasebook.formulas.template import Alternatives, Node, Slot, Template, Text
from phrasebook.italian.token_normalisation import Lexicon
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.values.slot_kinds import KINDS

DELETION_COST = 0.7
DELETION_COST_PER_WORD = 0.05
"""Words go missing in runs, so a long gap costs little more than a short one."""
PARTIAL_JOB_TITLE_COST = 1.2
"""The cost of matching only the end of a job title. A title is followed by a name, which takes any words, so «treno
deve attendere» must not pass for «capo treno».
"""
LATER_OPTION_COST = 0.002
"""This breaks ties in favour of the option that is written first."""
LONGEST_GAP_BEFORE_A_SLOT = 2
LONGEST_GAP_BEFORE_A_NAME = 1
FIXED_NUMBER_KIND = "speed"
"""The kind of slot that is used to read the numbers in a formula's fixed wording."""
LAST_RANK = 10_000

Choice = tuple[Slot, str]


@dataclass(eq=False)
class Leaf:
    """A node of the graph: one word or slot of a clause."""

    clause: Clause
    word: str | None = None
    slot: Slot | None = None
    kind: str | None = None
    """The kind of slot that reads tokens here. If `word` is set too, the value must equal it, as for a formula's fixed
    number or a row's label.
    """
    choices: tuple[Choice, ...] = ()
    """The choices that a path makes by passing through this leaf, outermost first."""
    bias: float = 0.0
    follow: list["Leaf"] = field(default_factory=list)
    final: bool = False
    stop_words_before: set[str] = field(default_factory=set)
    """The stop words that the formula has just before it."""
    stop_words_after: frozenset[str] = frozenset()
    """The stop words that the formula has after it, if it ends its clause."""


class Move(NamedTuple):
    """A step to `leaf` that skips the leaves in `lost`, with the cost of doing so."""

    leaf: Leaf
    cost: float
    lost: tuple[Leaf, ...]


@dataclass
class Moves:
    by_word: dict[str, list[Move]] = field(default_factory=dict)
    by_kind: dict[str, list[Move]] = field(default_factory=dict)
    by_non_numeric_kind: dict[str, list[Move]] = field(default_factory=dict)
    """The entries of `by_kind` whose values need not begin with a number."""
    exit_cost: float = 0.0
    exit_lost: tuple[Leaf, ...] = ()

    @classmethod
    def of(cls, reached: Iterable[Move]) -> Self:
        """Indexes the moves by word and by kind of slot, with the cheapest first in each list."""
        moves = cls()
        for move in sorted(reached, key=lambda move: move.cost):
            if move.leaf.kind:
                moves.by_kind.setdefault(move.leaf.kind, []).append(move)
            elif move.leaf.word:
                moves.by_word.setdefault(move.leaf.word, []).append(move)
        moves.by_non_numeric_kind = {
            kind: slots
            for kind, slots in moves.by_kind.items()
            if KINDS[kind].takes_any_word or KINDS[kind].may_start_with_word
        }
        return moves


class _Fragment(NamedTuple):
    first: list[Leaf]
    last: list[Leaf]
    skippable: bool
    trailing: frozenset[str] = frozenset()
    """The stop words after its last leaf."""


class Graph:
    def __init__(self, procedures: Sequence[Procedure], lexicon: Lexicon) -> None:
        self._types, self._lexicon = procedures[0].types, lexicon
        self._moves: dict[tuple[Leaf | None, bool], Moves] = {}
        self.ranks: dict[Clause, int] = {}
        """The usual order of the clauses. The clauses of a signature may come in any order."""
        for procedure in procedures:
            for from_the_end, clause in enumerate(reversed(procedure.clauses), 1):
                self.ranks.setdefault(clause, LAST_RANK - (0 if clause.signature else from_the_end))
        self.reads_stop_words = any(
            clause.number or any(KINDS[kind].may_start_with_stop_word for kind in _kinds(procedures[0], clause))
            for clause in self.ranks
        )
        self._openings = [self._opening(clause) for clause in self.ranks]

    def entries(self, strict: bool) -> Moves:
        """Returns the moves that open a clause. If `strict`, it returns only those that skip no word."""
        if (None, strict) not in self._moves:
            reached = (move for first in self._openings for move in _reachable(first, strict))
            self._moves[None, strict] = Moves.of(map(_as_an_opening, filter(_may_open, reached)))
        return self._moves[None, strict]

    def moves(self, leaf: Leaf, strict: bool) -> Moves:
        if moves := self._moves.get((leaf, strict)):
            return moves
        reached = list(_reachable(leaf.follow, strict))
        moves = Moves.of(m for m in reached if len(m.lost) <= _longest_gap_before(m.leaf))
        if not leaf.final and not strict:
            last = next(move for move in reached if move.leaf.final)
            moves.exit_lost = (*last.lost, last.leaf)
            moves.exit_cost = _deletion_cost(len(moves.exit_lost))
        self._moves[leaf, strict] = moves
        return moves

    def _opening(self, clause: Clause) -> list[Leaf]:
        whole = self._sequence(clause.template, clause, ())
        for leaf in whole.last:
            leaf.final, leaf.stop_words_after = True, whole.trailing
        if not clause.number or not whole.first:
            return whole.first
        label = Leaf(clause, clause.number, kind="label", follow=whole.first)
        cue = Leaf(clause, vocabulary().label_cue, follow=[label])
        # A blank row has no words of its own, so only its label can open it.
        return [cue, label] if clause.plain else [cue, label, *whole.first]

    def _sequence(self, template: Template, clause: Clause, choices: tuple[Choice, ...]) -> _Fragment:
        whole = _Fragment([], [], True)
        for node in template:
            for part in self._fragments(node, clause, choices):
                for leaf in whole.last:
                    leaf.follow += part.first
                for leaf in part.first:
                    leaf.stop_words_before |= whole.trailing
                whole = _Fragment(
                    whole.first + part.first if whole.skippable else whole.first,
                    whole.last + part.last if part.skippable else part.last,
                    whole.skippable and part.skippable,
                    whole.trailing | part.trailing if part.skippable else part.trailing,
                )
        return whole

    def _fragments(self, node: Node, clause: Clause, choices: tuple[Choice, ...]) -> Iterator[_Fragment]:
        if isinstance(node, Text):
            for token in self._lexicon.wording(node.text):
                if token.is_stop_word:
                    yield _Fragment([], [], True, frozenset([token.word]))
                else:
                    leaf = Leaf(clause, token.word, kind=FIXED_NUMBER_KIND if token.number else None, choices=choices)
                    yield _Fragment([leaf], [leaf], False)
        elif isinstance(node, Alternatives):
            yield _either([self._sequence(option, clause, choices) for option in node.options])
        elif options := self._types[node.item].choices:
            yield _either([self._sequence(text, clause, (*choices, (node, value))) for value, text in options.items()])
        else:
            leaf = Leaf(clause, slot=node, kind=self._types[node.item].kind, choices=choices)
            yield _Fragment([leaf], [leaf], False)


def _kinds(procedure: Procedure, clause: Clause) -> set[str]:
    slots = (node for node in procedure.nodes(clause.template) if isinstance(node, Slot))
    return {procedure.types[slot.item].kind for slot in slots} & KINDS.keys()


def _either(options: Sequence[_Fragment]) -> _Fragment:
    for rank, option in enumerate(option for option in options if option.first):
        for leaf in option.first:
            leaf.bias += LATER_OPTION_COST * rank
    return _Fragment(
        [leaf for option in options for leaf in option.first],
        [leaf for option in options for leaf in option.last],
        any(option.skippable for option in options),
        frozenset(word for option in options for word in option.trailing),
    )


def _deletion_cost(lost: int) -> float:
    return DELETION_COST + DELETION_COST_PER_WORD * lost if lost else 0.0


def _reachable(first: Sequence[Leaf], strict: bool) -> Iterator[Move]:
    """Yields a move to every leaf from `first` on, nearest first, by the path that skips the fewest words.

    If `strict`, it yields only the leaves of `first`.
    """
    queue: list[tuple[int, int, Leaf, tuple[Leaf, ...]]] = [(0, order, leaf, ()) for order, leaf in enumerate(first)]
    seen = set(first)
    while queue:
        _, _, leaf, lost = heapq.heappop(queue)
        yield Move(leaf, _deletion_cost(len(lost)) + leaf.bias, lost)
        for following in () if strict else leaf.follow:
            if following not in seen:
                seen.add(following)
                heapq.heappush(queue, (len(lost) + 1, len(seen) + len(first), following, (*lost, leaf)))


def _longest_gap_before(leaf: Leaf) -> float:
    if not leaf.slot or not leaf.kind:
        return inf
    return LONGEST_GAP_BEFORE_A_NAME if KINDS[leaf.kind].takes_any_word else LONGEST_GAP_BEFORE_A_SLOT


def _as_an_opening(move: Move) -> Move:
    late = move.lost and move.leaf.clause.signature and move.leaf.choices
    return move._replace(cost=move.cost + PARTIAL_JOB_TITLE_COST) if late else move


def _may_open(move: Move) -> bool:
    """Returns whether a match may begin at this move, after the clause's first words were skipped.

    It may begin at any fixed word, at a number only near the start of the clause, and never at a name.
    """
    if move.leaf.kind is None or not move.lost:
        return True
    return not KINDS[move.leaf.kind].takes_any_word and len(move.lost) <= LONGEST_GAP_BEFORE_A_SLOT
