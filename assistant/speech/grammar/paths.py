"""Every way through the grammar that fits a few seconds of sounds. All cover the same frames, so costs compare."""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assistant.speech.grammar.next_terms import SHORTEST_NAME, options_in
from assistant.speech.grammar.phone_costs import ANYTHING, BLANK, NAME_PHONE, Band, Floats
from assistant.speech.grammar.states import Arc, State
from assistant.speech.grammar.terms import END, Term

BEAM = 13.0
"""A route this far behind the best at the same moment is dropped."""
FOLLOWING_BEAM = 9.0
"""Beyond the word in question only the best way on matters, so fewer are kept."""
BREAKING_OFF = 12.0
SHARED_SOUND = 0.7
MOST_ROUTES = 150
_PAR = 0.25
"""Credit a frame in the order of search, so that the best route gets ahead and prunes the rest."""

_PHONE_COUNT = NAME_PHONE + 1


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
        """Tries every term that may come next, a phone at a time. Terms that begin alike share a trace."""
        last = route.steps[-1] if route.steps else None
        options = options_in(last.arc.to if last else self._state)
        last_phone = next((step.phones[-1] for step in reversed(route.steps) if step.phones), self._last_phone)
        penalties = options.penalties + route.penalty
        if last_phone == ANYTHING:
            penalties[0] = np.inf if last else 0.0
        traces = (last.trace if last else self._band.nothing)[None]
        rows = np.arange(len(penalties))
        stems = np.zeros_like(rows)
        for depth in itertools.count():
            behind = (traces - self._best).min(axis=1)[stems] + penalties[rows]
            alive = behind <= (min(BEAM, behind.min() + FOLLOWING_BEAM) if route.decided and depth else BEAM)
            done = alive & (options.lengths[rows] == depth)
            for row, stem in zip(rows[done].tolist(), stems[done].tolist(), strict=True):
                term, arc, phones = options.way(row)
                longer = route.then(Step(term, arc, phones, traces[stem]), float(penalties[row]))
                self._finish(longer)
                if longer.steps[-1].arc.terms is not END:
                    yield longer
            rows, stems = rows[alive & ~done], stems[alive & ~done]
            if not len(rows):
                return
            branches, stems = np.unique(stems * _PHONE_COUNT + options.table[rows, depth], return_inverse=True)
            traces = self._one_phone(traces[branches // _PHONE_COUNT], branches % _PHONE_COUNT, depth, last_phone)
            least = np.full(len(traces), np.inf, np.float32)
            np.minimum.at(least, stems, penalties[rows])
            reached = (traces + least[:, None]).min(axis=0)
            np.minimum(self._best, np.minimum.accumulate(reached[::-1])[::-1], out=self._best)
            if not self._at_the_end and reached[-1] <= self._best[-1] + BEAM:  # The band may end inside a word.
                for index in np.argsort(traces[stems, -1] + penalties[rows])[: 1 if route.decided else 4]:
                    term, arc, phones = options.way(int(rows[index]))
                    step = Step(term, arc, phones[: depth + 1], traces[stems[index]])
                    self._finish(route.then(step, float(penalties[rows[index]])))

    def _one_phone(self, traces: Floats, phones: NDArray[np.intp], depth: int, last_phone: int) -> Floats:
        longer = self._band.then(traces, phones)
        # Two words share the sound at which they meet, and a name may have ended already.
        silent = phones == (last_phone if depth == 0 else NAME_PHONE if depth >= SHORTEST_NAME else BLANK)
        if silent.any():
            longer[silent] = np.minimum(longer[silent], traces[silent] + (0.0 if depth else SHARED_SOUND))
        return longer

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
            rest = backward.through(
                rest, step.phones[::-1] if NAME_PHONE not in step.phones else step.phones[:SHORTEST_NAME]
            )
            for _ in step.phones[SHORTEST_NAME:] if NAME_PHONE in step.phones else ():
                rest = np.minimum(rest, backward.then(rest, NAME_PHONE))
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
