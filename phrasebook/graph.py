"""Compiles clauses into the graph that `align` searches: one node for each weighty word or blank."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from phrasebook.kinds import KINDS
from phrasebook.lexicon import Lexicon
from phrasebook.model import Clause, ItemType
from phrasebook.template import Blank, Either, Node, Template, Text

GAP = 0.7
PER_LOST_WORD = 0.05
"""Words go missing in runs, so a long gap costs little more than a short one."""
LATER_OPTION = 0.002
"""Breaks ties in favour of the option written first."""
LONGEST_GAP_BEFORE_A_BLANK = 2

Choice = tuple[Blank, str]


@dataclass(eq=False)
class Leaf:
    clause: Clause
    word: str | None = None
    blank: Blank | None = None
    kind: str | None = None
    """How tokens are read here. With `word` too, they must read as that: a formula's own figure, or a row's label."""
    choices: tuple[Choice, ...] = ()
    """The choices that passing here makes, outermost first."""
    bias: float = 0.0
    follow: list["Leaf"] = field(default_factory=list)
    final: bool = False


class Move(NamedTuple):
    leaf: Leaf
    cost: float
    lost: tuple[Leaf, ...]


@dataclass
class Moves:
    by_word: dict[str, list[Move]] = field(default_factory=dict)
    by_kind: dict[str, list[Move]] = field(default_factory=dict)
    exit_cost: float = 0.0
    exit_lost: tuple[Leaf, ...] = ()

    def add(self, move: Move) -> None:
        if move.leaf.kind:
            self.by_kind.setdefault(move.leaf.kind, []).append(move)
        elif move.leaf.word:
            self.by_word.setdefault(move.leaf.word, []).append(move)


class _Fragment(NamedTuple):
    first: list[Leaf]
    last: list[Leaf]
    skippable: bool


class Graph:
    def __init__(self, clauses: Sequence[Clause], types: Mapping[str, ItemType], lexicon: Lexicon) -> None:
        self._types, self._lexicon = types, lexicon
        self._moves: dict[Leaf, Moves] = {}
        self.entries = Moves()
        for clause in clauses:
            whole = self._sequence(clause.template, clause, ())
            for leaf in whole.last:
                leaf.final = True
            first = whole.first
            if clause.number:
                label = Leaf(clause, clause.number, kind="label", follow=first)
                cue = Leaf(clause, "prescrizione", follow=[label])
                # A blank row has no words of its own, so only its label can open it.
                first = [cue, label] if clause.plain else [cue, label, *first]
            for move in _reach(first):
                if _may_open(move):
                    self.entries.add(move)

    def moves(self, leaf: Leaf) -> Moves:
        if leaf not in self._moves:
            moves = self._moves[leaf] = Moves()
            reached = list(_reach(leaf.follow))
            for move in reached:
                if not move.leaf.blank or len(move.lost) <= LONGEST_GAP_BEFORE_A_BLANK:
                    moves.add(move)
            if not leaf.final:
                last = next(move for move in reached if move.leaf.final)
                moves.exit_lost = (*last.lost, last.leaf)
                moves.exit_cost = _gap(len(moves.exit_lost))
        return self._moves[leaf]

    def _sequence(self, template: Template, clause: Clause, choices: tuple[Choice, ...]) -> _Fragment:
        whole = _Fragment([], [], True)
        for node in template:
            for part in self._fragments(node, clause, choices):
                for leaf in whole.last:
                    leaf.follow += part.first
                whole = _Fragment(
                    whole.first + part.first if whole.skippable else whole.first,
                    whole.last + part.last if part.skippable else part.last,
                    whole.skippable and part.skippable,
                )
        return whole

    def _fragments(self, node: Node, clause: Clause, choices: tuple[Choice, ...]) -> Iterator[_Fragment]:
        if isinstance(node, Text):
            for token in self._lexicon.wording(node.text):
                if not token.light:
                    leaf = Leaf(clause, token.word, kind="number" if token.number else None, choices=choices)
                    yield _Fragment([leaf], [leaf], False)
        elif isinstance(node, Either):
            yield _either([self._sequence(option, clause, choices) for option in node.options])
        elif options := self._types[node.item].choices:
            yield _either([self._sequence(text, clause, (*choices, (node, value))) for value, text in options.items()])
        else:
            leaf = Leaf(clause, blank=node, kind=self._types[node.item].kind, choices=choices)
            yield _Fragment([leaf], [leaf], False)


def _either(options: Sequence[_Fragment]) -> _Fragment:
    for rank, option in enumerate(option for option in options if option.first):
        for leaf in option.first:
            leaf.bias += LATER_OPTION * rank
    return _Fragment(
        [leaf for option in options for leaf in option.first],
        [leaf for option in options for leaf in option.last],
        any(option.skippable for option in options),
    )


def _gap(lost: int) -> float:
    return GAP + PER_LOST_WORD * lost if lost else 0.0


def _reach(first: Sequence[Leaf]) -> Iterator[Move]:
    """Every leaf from here on, by the way that loses fewest words, nearest first."""
    queue: list[tuple[int, int, Leaf, tuple[Leaf, ...]]] = [(0, order, leaf, ()) for order, leaf in enumerate(first)]
    seen = set(first)
    while queue:
        _, _, leaf, lost = heapq.heappop(queue)
        yield Move(leaf, _gap(len(lost)) + leaf.bias, lost)
        for following in leaf.follow:
            if following not in seen:
                seen.add(following)
                heapq.heappush(queue, (len(lost) + 1, len(seen) + len(first), following, (*lost, leaf)))


def _may_open(move: Move) -> bool:
    """A clause may be joined late on any of its words, but on a figure only near its start, and on a name never."""
    if move.leaf.kind is None or not move.lost:
        return True
    return not KINDS[move.leaf.kind].loose and len(move.lost) <= LONGEST_GAP_BEFORE_A_BLANK
