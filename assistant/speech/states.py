"""The grammar made deterministic, on demand: every formula that fits the words so far is one state."""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from assistant.speech.grammar import WORD_LOST, Point, Skip
from assistant.speech.terms import Terms

MOST_PENALTY = 12.5
"""Readings that need more than this to reach their next word are not considered."""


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
            arcs.append(Arc(terms, least, skip, self.known.setdefault(points, State(points, self.known))))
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
