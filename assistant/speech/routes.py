"""Every way through the grammar that fits a few seconds of sounds. All cover the same frames, so their costs compare."""

import heapq
import itertools
import os
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assistant.speech.grammar import Skip
from assistant.speech.phones import PHONES
from assistant.speech.sounds import ANY_PHONE, ANYTHING, BLANK, Band, Floats
from assistant.speech.states import Arc, State
from assistant.speech.terms import END, UNKNOWN, Term, Terms
def E(n,d): return float(os.environ.get(n,d))

BEAM = E("EB",13.0)
"""A route this far behind the best at the same moment is dropped."""
INTERJECTION = E("INT",9.0)
"""The cost of starting on words that the grammar does not expect here."""
BREAKING_OFF = 12.0
SHARED_SOUND = 0.7
MOST_ROUTES = 150
_PAR = 0.25
"""Credit a frame in the order of search, so that the best route gets ahead and prunes the rest."""

_UNKNOWN_WORDS = (ANY_PHONE, ANY_PHONE, ANYTHING)
INTERJECTED = Terms((UNKNOWN,))


class Step(NamedTuple):
    term: Term
    arc: Arc
    phones: tuple[int, ...]
    trace: Floats


class Route(NamedTuple):
    steps: tuple[Step, ...] = ()
    penalty: float = 0.0
    key: str = ""
    decided: int = 0
    """How many steps lead up to and include the first that has a meaning; 0 until then."""

    @property
    def meaning(self) -> str:
        return self.steps[self.decided - 1].term.key if self.decided else ""

    def then(self, step: Step, penalty: float) -> "Route":
        steps = (*self.steps, step)
        return Route(steps, penalty, self.key + step.term.key, self.decided or (len(steps) if step.term.key else 0))


class _Options(NamedTuple):
    """Every term that may come next in a state, with its phones as a row of a table."""

    ways: list[tuple[Term, Arc, tuple[int, ...]]]
    table: NDArray[np.int8]
    lengths: NDArray[np.intp]
    penalties: Floats


@cache
def _options(state: State) -> _Options:
    arcs = [Arc(INTERJECTED, INTERJECTION, Skip.NOTHING, state), *state.arcs]
    ways = [(term, arc, phones) for arc in arcs for term, phones in _pronounced(arc.terms)]
    lengths = np.array([len(phones) for _, _, phones in ways])
    table = np.zeros((len(ways), lengths.max()), np.int8)
    table[np.arange(lengths.max()) < lengths[:, None]] = [phone for _, _, phones in ways for phone in phones]
    return _Options(ways, table, lengths, np.array([term.penalty + arc.penalty for term, arc, _ in ways], np.float32))


@cache
def _pronounced(terms: Terms) -> list[tuple[Term, tuple[int, ...]]]:
    return [
        (term, _UNKNOWN_WORDS if term.unknown else tuple(map(PHONES.index, sounds)))
        for term in terms.terms
        for sounds in term.sounds
    ]


class Search:
    def __init__(self, costs: Floats, frames: int, state: State, last_phone: int) -> None:
        """A `last_phone` of ANYTHING means that unknown words were cut short at the first frame, and may go on."""
        self._costs, self._state, self._last_phone = costs[:, :frames], state, last_phone
        self._band = Band(self._costs)
        self._at_the_end = frames >= costs.shape[1]
        self._unexplained = float(costs[BLANK, frames:].sum())
        self._best = self._band.nothing.copy()
        """The least that any route has paid to get to each frame, or beyond it."""
        self._finished: dict[tuple[str, bool], tuple[float, Route]] = {}

    def ranked(self) -> list[tuple[float, Route]]:
        """The best route for each first meaning, best first."""
        order = itertools.count()
        queue = [(0.0, next(order), Route())]
        seen: dict[object, float] = {}
        expanded = 0
        while queue and expanded < MOST_ROUTES:
            route = heapq.heappop(queue)[2]
            if route.steps and (route.steps[-1].trace - self._best).min() + route.penalty > BEAM:
                continue
            expanded += 1
            for longer in self._extend(route):
                trace = longer.steps[-1].trace
                reach = int((trace - _PAR * np.arange(len(trace))).argmin())
                score = float(trace[reach]) + longer.penalty - _PAR * reach
                place = (longer.steps[-1].arc.to, longer.meaning, reach // 4, longer.steps[-1].term.unknown)
                if score < seen.get(place, np.inf):
                    seen[place] = score
                    heapq.heappush(queue, (score, next(order), longer))
        return sorted(self._finished.values(), key=lambda pair: pair[0])

    def _extend(self, route: Route) -> Iterator[Route]:
        last = route.steps[-1] if route.steps else None
        options = _options(last.arc.to if last else self._state)
        before = last.trace if last else self._band.nothing
        last_phone = next((step.phones[-1] for step in reversed(route.steps) if step.phones), self._last_phone)
        penalties = options.penalties + route.penalty
        if last_phone == ANYTHING:
            penalties[0] = np.inf if last else 0.0
        rows = np.flatnonzero(penalties + (before - self._best).min() <= BEAM)
        traces = np.broadcast_to(before, (len(rows), len(before)))
        for depth in itertools.count():
            done = options.lengths[rows] == depth
            if done.any():
                for row, trace in zip(rows[done], traces[done], strict=True):
                    longer = route.then(Step(*options.ways[row], trace), float(penalties[row]))
                    self._finish(longer)
                    if longer.steps[-1].arc.terms is not END:
                        yield longer
                rows, traces = rows[~done], traces[~done]
            if not len(rows):
                return
            phones = options.table[rows, depth]
            longer_traces = self._band.then(traces, phones)
            if depth == 0:  # Two words share the sound at which they meet.
                shared = phones == last_phone
                longer_traces[shared] = np.minimum(longer_traces[shared], traces[shared] + SHARED_SOUND)
            totals = longer_traces + penalties[rows, None]
            np.minimum(self._best, np.minimum.accumulate(totals.min(axis=0)[::-1])[::-1], out=self._best)
            behind = totals - self._best
            for index in np.flatnonzero(behind[:, -1] <= BEAM)[:6] if not self._at_the_end else ():
                step = Step(*options.ways[rows[index]], longer_traces[index])
                self._finish(route.then(step._replace(phones=step.phones[: depth + 1]), float(penalties[rows[index]])))
            alive = behind.min(axis=1) <= BEAM
            rows, traces = rows[alive], longer_traces[alive]

    def _finish(self, route: Route) -> None:
        """Notes the route's cost if it were to stand, as it is, at the last frame."""
        last = route.steps[-1]
        ending = self._unexplained if last.arc.terms is END else BREAKING_OFF * self._at_the_end
        cost = float(last.trace[-1]) + route.penalty + ending
        # Digits and groups share first meanings, so a little of what follows tells them apart.
        name = (route.key[: len(route.meaning) + 1] if route.meaning.isdigit() else route.meaning, _reworded(route))
        if cost < self._finished.get(name, (np.inf,))[0]:
            self._finished[name] = cost, route

    def borders(self, route: Route) -> list[tuple[int, int]]:
        """The frames of each step: where the cost up to a border and the cost from it on are least together."""
        backward = Band(self._costs[:, ::-1])
        rest, borders, end = backward.nothing, [], self._costs.shape[1]
        for index in reversed(range(len(route.steps))):
            step = route.steps[index]
            end = int(_least(step.trace + rest[::-1], end)[0])
            rest = backward.through(rest, step.phones[::-1])
            earlier = route.steps[index - 1].trace if index else self._band.nothing
            borders.append((int(_least(earlier + rest[::-1], end)[-1]), end))
        return borders[::-1]


def _least(costs: Floats, upto: int) -> NDArray[np.intp]:
    return np.flatnonzero(costs[: upto + 1] <= costs[: upto + 1].min() + 0.05)


def _reworded(route: Route) -> bool:
    return any(step.arc.drops_a_word for step in route.steps[: route.decided or None])


def is_rival(best: Route, other: Route) -> bool:
    agrees = other.key.startswith(best.meaning) or (other.decided and best.meaning.startswith(other.key))
    return not agrees and not _reworded(other)
