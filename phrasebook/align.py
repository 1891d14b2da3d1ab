"""Finds the cheapest way to read tokens as a run of clauses: a beam search over lost, stray and misspelt words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from phrasebook.figures import Value
from phrasebook.graph import Graph, Leaf, Move, Moves
from phrasebook.kinds import KINDS, Context
from phrasebook.model import Clause
from phrasebook.tokens import Token

STRAY = 1.0
STRAY_FIGURE = 1.2
STRAY_CHATTER = 0.1
SLIP = 0.3
NEW_CLAUSE = 0.2
OUT_OF_ORDER = 0.45
BEAM = 2.6

_OPEN_ON_WORDS = frozenset({"label", "letter", "labels", "letters", "code", "date", "number", "serial"})
"""Beside the loose kinds, those that can begin with something other than digits."""


class Step(NamedTuple):
    """`tokens[start:end]` were read at `leaf`, after losing `lost`. With no leaf they are stray, or a clause ends."""

    before: "Step | None"
    cost: float
    start: int
    end: int
    leaf: Leaf | None = None
    lost: tuple[Leaf, ...] = ()
    value: Value | None = None
    opens: bool = False


@dataclass
class Hit:
    """One saying of a clause."""

    clause: Clause
    steps: list[Step] = field(default_factory=list)
    lost: list[Leaf] = field(default_factory=list)


@dataclass
class Alignment:
    cost: float
    hits: list[Hit]
    strays: list[int]


# Inside a clause the state is the last leaf read. Between clauses it is the rank of the last one.
State = Leaf | int


def align(
    graph: Graph,
    tokens: Sequence[Token],
    context: Context,
    ranks: Mapping[Clause, int],
    surcharges: Mapping[Clause, float],
) -> Alignment:
    return _Search(graph, tokens, context, ranks, surcharges).run()


class _Search:
    def __init__(
        self,
        graph: Graph,
        tokens: Sequence[Token],
        context: Context,
        ranks: Mapping[Clause, int],
        surcharges: Mapping[Clause, float],
    ) -> None:
        self._graph, self._tokens, self._context = graph, tokens, context
        self._ranks, self._surcharges = ranks, surcharges
        self._chart: list[dict[State, Step]] = [{} for _ in range(len(tokens) + 1)]
        self._values: dict[str, list[Value]] = {}

    def run(self) -> Alignment:
        self._chart[0][-1] = Step(None, 0.0, 0, 0)
        for index, token in enumerate(self._tokens):
            self._values = {}
            states = self._closed(index)
            limit = min(step.cost for step in states.values()) + BEAM
            stray = 0.0 if token.light else STRAY_CHATTER if token.chatter else STRAY_FIGURE if token.number else STRAY
            between: list[tuple[int, Step]] = []
            for state, step in states.items():
                if step.cost > limit:
                    continue
                self._offer(state, Step(step, step.cost + stray, index, index + 1) if stray else step, index + 1)
                if isinstance(state, int):
                    between.append((state, step))
                else:
                    for move, cost, end, value in self._readings(self._graph.moves(state), index):
                        if step.cost + cost <= limit or value:
                            self._offer(
                                move.leaf, Step(step, step.cost + cost, index, end, move.leaf, move.lost, value), end
                            )
            self._open_clauses(between, index, limit)
            self._chart[index] = {}
        finished = [step for state, step in self._closed(len(self._tokens)).items() if isinstance(state, int)]
        return _unwind(min(finished, key=lambda step: step.cost))

    def _closed(self, index: int) -> dict[State, Step]:
        """The states at a place, with each clause in progress also given the chance to end there."""
        states = self._chart[index]
        for state, step in list(states.items()):
            if not isinstance(state, int):
                moves = self._graph.moves(state)
                ending = Step(step, step.cost + moves.exit_cost, index, index, None, moves.exit_lost)
                self._offer(self._ranks[state.clause], ending, index)
        return states

    def _open_clauses(self, between: list[tuple[int, Step]], index: int, limit: float) -> None:
        if not between:
            return
        for move, cost, end, value in self._readings(self._graph.entries, index):
            clause = move.leaf.clause
            rank = self._ranks[clause] + (clause.repeat > 1 or clause.signature)
            # Free text is said once. Taken up again after a figure, it would swallow the difference.
            detour = float("inf") if move.leaf.kind == "text" else OUT_OF_ORDER
            total, step = between[0][1].cost + detour + 1, between[0][1]
            for last_rank, candidate in between:
                if (price := candidate.cost + (detour if last_rank >= rank else 0.0)) < total:
                    total, step = price, candidate
            total += NEW_CLAUSE + cost + self._surcharges.get(clause, 0.0)
            if total <= limit or (value and total < float("inf")):
                self._offer(move.leaf, Step(step, total, index, end, move.leaf, move.lost, value, True), end)

    def _readings(self, moves: Moves, index: int) -> Iterator[tuple[Move, float, int, Value | None]]:
        token = self._tokens[index]
        for move in moves.by_word.get(token.word, ()):
            yield move, move.cost, index + 1, None
        for near in token.near:
            for move in moves.by_word.get(near, ()):
                yield move, move.cost + SLIP, index + 1, None
        for kind, blanks in moves.by_kind.items():
            if kind not in self._values:
                worth_trying = token.number or KINDS[kind].loose or kind in _OPEN_ON_WORDS
                self._values[kind] = list(KINDS[kind].read(self._tokens, index, self._context)) if worth_trying else []
            for value in self._values[kind]:
                for move in blanks:
                    if move.leaf.word in (None, value.text):
                        yield move, move.cost + value.cost, value.end, value

    def _offer(self, state: State, step: Step, index: int) -> None:
        held = self._chart[index].get(state)
        if held is None or step.cost < held.cost:
            self._chart[index][state] = step


def _unwind(last: Step) -> Alignment:
    steps: list[Step] = []
    step: Step | None = last
    while step:
        steps.append(step)
        step = step.before
    alignment = Alignment(last.cost, [], [])
    for step in reversed(steps):
        if step.leaf and step.opens:
            alignment.hits.append(Hit(step.leaf.clause))
        if step.lost:
            alignment.hits[-1].lost += step.lost
        if step.leaf:
            alignment.hits[-1].steps.append(step)
        elif step.end > step.start:
            alignment.strays.append(step.start)
    return alignment
