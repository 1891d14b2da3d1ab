"""Aligns a message's tokens with a sequence of clauses at the lowest edit cost.

It is a beam search in which missing, extra and misspelt words each have a cost.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from operator import attrgetter

from phrasebook.formulas.model import Clause
from phrasebook.italian.tokens import Token
from phrasebook.italian.vocabulary import vocabulary
from phrasebook.matching.clause_graph import Graph, Leaf, Move, Moves
from phrasebook.values.numeric import Value, may_open_a_figure
from phrasebook.values.slot_kinds import KINDS, Context

EXTRA_WORD_COST = 1.0
EXTRA_NUMBER_COST = 1.2
EXTRA_SMALL_TALK_COST = 0.1
INSIDE_CLAUSE_COST = 0.02
"""This is added to the cost of an extra word inside a clause, so that a slot takes the nearest value."""
UNINTRODUCED_PLACE_COST = 0.9
"""The cost of each word of an unlisted place that lacks its preposition. Without it, any two words of talk could pass
for «tra … e …».
"""
MISSPELLING_COST = 0.3
NEW_CLAUSE_COST = 0.2
OUT_OF_ORDER_COST = 0.45
BEAM = 2.6

_COST = attrgetter("cost")


@dataclass(slots=True, eq=False)
class Step:
    """One step of a search path: `tokens[start:end]` were matched at `leaf`, after skipping the leaves in `lost`.

    A step with no leaf stands for extra tokens, or for the end of a clause.
    """

    before: "Step | None"
    cost: float
    start: int
    end: int
    leaf: Leaf | None = None
    lost: tuple[Leaf, ...] = ()
    value: Value | None = None
    opens: bool = False

    def path(self) -> Iterator["Step"]:
        """Yields this step and those before it, the last first."""
        step: Step | None = self
        while step:
            yield step
            step = step.before


@dataclass
class ClauseMatch:
    """One occurrence of a clause in a message, with the steps that matched it and the leaves that were missing."""

    clause: Clause
    steps: list[tuple[Leaf, Step]] = field(default_factory=list)
    lost: list[Leaf] = field(default_factory=list)


@dataclass
class Alignment:
    cost: float
    matches: list[ClauseMatch]


# Inside a clause the state is the last leaf read. Between clauses it is the rank of the last one.
State = Leaf | int


@dataclass
class Search:
    """The beam search for one message over one clause graph."""

    graph: Graph
    tokens: Sequence[Token]
    context: Context
    clause_penalties: Mapping[Clause, float]
    strict: bool
    """A strict search allows no missing word, no extra word but small talk, and no clause that has a penalty. Most
    messages parse this way, ten times as fast.
    """

    def __post_init__(self) -> None:
        self._chart: list[dict[State, Step]] = [{} for _ in range(len(self.tokens) + 1)]
        self._values: dict[str, list[Value]] = {}
        self._at_a_figure = False

    def run(self) -> Alignment | None:
        """Returns the cheapest alignment. Only a strict search can fail and return None."""
        self._chart[0][-1] = Step(None, 0.0, 0, 0)
        announce_km = vocabulary().announce_km
        for index, token in enumerate(self.tokens):
            if token.is_stop_word and not (
                token.is_capitalised or token.word in announce_km or self.graph.reads_stop_words
            ):
                self._skip_token(index, self._chart[index].items())
            elif self._chart[index]:
                self._advance(index)
        endings = self._between_clauses(len(self.tokens), inf).values()
        return _backtrace(min(endings, key=_COST)) if endings else None

    def _advance(self, index: int) -> None:
        token = self.tokens[index]
        self._values, self._at_a_figure = {}, may_open_a_figure(token)
        limit = min(map(_COST, self._chart[index].values())) + BEAM
        inside: list[tuple[State, Step]] = []
        may_leave = not self.strict
        for leaf, step in self._chart[index].items():
            if step.cost > limit:
                continue
            if not isinstance(leaf, Leaf):
                may_leave = True
                continue
            inside.append((leaf, step))
            moves, may_leave = self.graph.moves(leaf, self.strict), may_leave or leaf.final
            if not (moves.by_kind or token.near_words or token.verb_forms):  # Most words are just the formula's next.
                for move in moves.by_word.get(token.word, ()):
                    if move.cost <= limit - step.cost:
                        self._keep_if_cheaper(
                            move.leaf, Step(step, step.cost + move.cost, index, index + 1, move.leaf, move.lost)
                        )
                continue
            for move, cost, end, value in self._readings(moves, index, limit - step.cost):
                self._keep_if_cheaper(move.leaf, Step(step, step.cost + cost, index, end, move.leaf, move.lost, value))
        if between := self._between_clauses(index, limit) if may_leave else {}:
            self._open_clauses(between, index, limit)
        if not self.strict or token.is_skippable:
            self._skip_token(index, [*between.items(), *inside])

    def _between_clauses(self, index: int, limit: float) -> dict[int, Step]:
        """Returns the cheapest paths that are between two clauses at this index, by the rank of their last clause.

        A path that is inside a clause is made to end it.
        """
        between: dict[int, Step] = {}
        for state, step in self._chart[index].items():
            if isinstance(state, Leaf):
                if self.strict and not state.final:
                    continue
                moves = self.graph.moves(state, self.strict)
                state, cost = self.graph.ranks[state.clause], step.cost + moves.exit_cost
                step = Step(step, cost, index, index, None, moves.exit_lost)
            if step.cost <= limit and (state not in between or step.cost < between[state].cost):
                between[state] = step
        return between

    def _skip_token(self, index: int, states: Iterable[tuple[State, Step]]) -> None:
        token = self.tokens[index]
        stray = (
            EXTRA_SMALL_TALK_COST
            if token.is_small_talk_word
            else EXTRA_NUMBER_COST
            if token.number
            else EXTRA_WORD_COST
        )
        for state, step in states:
            if not token.is_stop_word:
                step = Step(step, step.cost + stray + INSIDE_CLAUSE_COST * isinstance(state, Leaf), index, index + 1)
            held = self._chart[index + 1].get(state)
            if held is None or step.cost < held.cost:
                self._chart[index + 1][state] = step

    def _open_clauses(self, between: dict[int, Step], index: int, limit: float) -> None:
        allowance = limit - NEW_CLAUSE_COST - min(map(_COST, between.values()))
        if not (readings := self._readings(self.graph.entries(self.strict), index, allowance)):
            return
        known: dict[tuple[int, Leaf], bool] = {}

        def has_read(rank: int, leaf: Leaf) -> bool:
            if (rank, leaf) not in known:
                known[rank, leaf] = any(step.leaf is leaf for step in between[rank].path())
            return known[rank, leaf]

        for move, cost, end, value in readings:
            clause = move.leaf.clause
            penalty = self.clause_penalties.get(clause, 0.0)
            if penalty and self.strict:
                continue
            rank = self.graph.ranks[clause] + (clause.repeat > 1 or clause.signature)
            total, before = inf, None
            for last_rank, step in between.items():
                price = step.cost + OUT_OF_ORDER_COST * (last_rank >= rank)
                # Free text is matched only once. If it could resume after a number, it would absorb a difference.
                if price < total and not (move.leaf.kind == "text" and has_read(last_rank, move.leaf)):
                    total, before = price, step
            if before:
                total += NEW_CLAUSE_COST + cost + penalty
                self._keep_if_cheaper(move.leaf, Step(before, total, index, end, move.leaf, move.lost, value, True))

    def _readings(self, moves: Moves, index: int, allowance: float) -> list[tuple[Move, float, int, Value | None]]:
        """Returns the moves within `allowance` that match the token here, each with its cost, end and value."""
        token = self.tokens[index]
        found: list[tuple[Move, float, int, Value | None]] = []
        for word in (token.word, *token.near_words, *token.verb_forms) if moves.by_word else ():
            if word in moves.by_word:
                slip = MISSPELLING_COST * (word != token.word)
                found += [(m, m.cost + slip, index + 1, None) for m in moves.by_word[word] if m.cost <= allowance]
        for kind, slots in (moves.by_kind if self._at_a_figure else moves.by_non_numeric_kind).items():
            if slots[0].cost > allowance:
                continue
            if kind not in self._values:
                self._values[kind] = list(KINDS[kind].read(self.tokens, index, self.context))
            for value in self._values[kind]:
                for move in slots:
                    if move.cost <= allowance and move.leaf.word in (None, value.text):
                        cost = move.cost + value.cost + self._place_penalty(move.leaf, index, value)
                        found.append((move, cost, value.end, value))
        return found

    def _place_penalty(self, leaf: Leaf, index: int, value: Value) -> float:
        if leaf.kind != "place" or value.listed or not leaf.stop_words_before:
            return 0.0
        introduced = any(token.word in leaf.stop_words_before for token in self.tokens[max(0, index - 2) : index + 1])
        return 0.0 if introduced else UNINTRODUCED_PLACE_COST * (value.end - index)

    def _keep_if_cheaper(self, state: State, step: Step) -> None:
        held = self._chart[step.end].get(state)
        if held is None or step.cost < held.cost:
            self._chart[step.end][state] = step


def _backtrace(last: Step) -> Alignment:
    alignment = Alignment(last.cost, [])
    for step in reversed(list(last.path())):
        if step.leaf and step.opens:
            alignment.matches.append(ClauseMatch(step.leaf.clause))
        if step.lost:
            alignment.matches[-1].lost += step.lost
        if step.leaf:
            alignment.matches[-1].steps.append((step.leaf, step))
    return alignment
