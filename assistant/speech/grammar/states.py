"""The grammar made deterministic, on demand: every formula that fits the words so far is one state."""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from assistant.speech.grammar.graph import WORD_LOST, Point, Skip
from assistant.speech.grammar.terms import Term, Terms

MOST_PENALTY = 12.5
"""Readings that need more than this to reach their next word are not considered."""
MOST_STATES = 20_000
"""States are remembered for speed alone. An archive would go on making new ones."""


class Arc(NamedTuple):
    terms: Terms
    penalty: float
    skip: Skip
    to: "State"

    @property
    def drops_a_word(self) -> bool:
        """A plain word of the formula was left out to get here: a possible reading, but no rival."""
        return self.skip == Skip.WORDING and self.penalty >= WORD_LOST


@dataclass(eq=False)
class State:
    points: frozenset[tuple[Point, float]]
    known: dict[frozenset[tuple[Point, float]], "State"]

    @classmethod
    def at(cls, point: Point) -> "State":
        return cls(frozenset({(point, 0.0)}), {})

    def after(self, term: Term, chosen: Arc) -> "State":
        """Wherever the same word may lead, and not only along the arc that was `chosen` for the next few words."""
        if term.unknown or term.small_talk:
            return chosen.to
        points = dict(chosen.to.points)
        for arc in self.arcs:
            if term.identity in arc.terms.identities:
                for point, penalty in arc.to.points:
                    behind = round(penalty + max(0.0, arc.penalty - chosen.penalty), 1)
                    points[point] = min(behind, points.get(point, behind))
        return self._of(frozenset((point, penalty) for point, penalty in points.items() if penalty <= MOST_PENALTY))

    def or_at(self, other: "State") -> "State":
        return self._of(self.points | other.points)

    def _of(self, points: frozenset[tuple[Point, float]]) -> "State":
        if len(self.known) > MOST_STATES:
            self.known.clear()
        return self.known.setdefault(points, State(points, self.known))

    @cached_property
    def arcs(self) -> list[Arc]:
        """The cheapest first."""
        ways: dict[Terms, dict[Point, tuple[float, Skip]]] = {}
        for point, spent, skip in self._reachable():
            for terms, penalty, to in point.arcs:
                held = ways.setdefault(terms, {}).get(to)
                if held is None or spent + penalty < held[0]:
                    ways[terms][to] = (spent + penalty, skip)
        arcs = []
        for terms, targets in ways.items():
            least, skip = min(targets.values(), key=lambda way: (way[0], way[1].value))
            points = frozenset((to, round(cost - least, 1)) for to, (cost, _) in targets.items())
            arcs.append(Arc(terms, least, skip, self._of(points)))
        return sorted(arcs, key=lambda arc: (arc.penalty, arc.terms.terms[0].text))

    def _reachable(self) -> list[tuple[Point, float, Skip]]:
        queue = [(spent, 0, id(point), point) for point, spent in self.points]
        heapq.heapify(queue)
        reached: dict[Point, tuple[Point, float, Skip]] = {}
        while queue:
            spent, skipped, _, point = heapq.heappop(queue)
            if point not in reached:
                reached[point] = (point, spent, Skip(skipped))
                for skip, penalty, to in point.jumps:
                    if spent + penalty <= MOST_PENALTY:
                        heapq.heappush(queue, (spent + penalty, max(skipped, skip.value), id(to), to))
        return list(reached.values())
