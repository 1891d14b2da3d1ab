"""Revises the grammar search's reading of one segment, with the model's scores for whole texts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.acoustic.protocol import Span, TextScorer, WordScore
from assistant.speech.decoding import alternatives as contest
from assistant.speech.decoding.alternatives import Weights, text_of, zone
from assistant.speech.decoding.evidence import fits
from assistant.speech.decoding.free_speech import differences, free_words, placed, runs_of, spelling
from assistant.speech.decoding.grammar.terms import BY_EAR, Kind
from assistant.speech.decoding.reading import Alternative, Step

POOR_FIT = 3.0
"""In nats. A formula's word or a gap that fits worse than this is also transcribed freely. It only saves work."""
MOST_ROUNDS = 3


class Reading(NamedTuple):
    steps: list[Step]
    alternatives: list[tuple[float, Alternative]]
    """Those that say something else, each after the reading's margin over it."""
    scores: list[WordScore]
    """For each word, and for the end."""


class _Proposal(NamedTuple):
    """An alternative that is placed by time, so that it outlasts a change to the reading."""

    start: float
    end: float
    steps: Sequence[Step]
    replaces: Sequence[Step] | None = None
    behind: float = 0.0
    """By the grammar search. It holds for as long as the reading has the words that it `replaces`."""


class Rescorer:
    def __init__(self, emissions: Emissions, scorer: TextScorer, weights: Weights) -> None:
        self._emissions, self._scorer, self._weights = emissions, scorer, weights

    def rescored(self, steps: list[Step], expected: Sequence[bool], found: Sequence[Alternative]) -> Reading:
        """`expected` marks the steps that are in a formula, and `found` has the search's alternatives."""
        proposals = [_proposal(steps, one, from_the_search=True) for one in found]
        steps = self._with_free_speech(steps, expected, proposals)
        proposals += self._where_it_fits_poorly(steps)
        for round_ in range(1, MOST_ROUNDS + 1):
            ranked = self._ranked(steps, proposals)
            if round_ == MOST_ROUNDS or not (winners := _winners(ranked)):
                break
            for winner in winners:
                proposals.append(_undoing(steps, winner))
                steps = [*steps[: winner.first], *winner.steps, *steps[winner.last :]]
        return Reading(steps, ranked, self._scorer.scores([([*map(text_of, steps)], True)])[0])

    def _with_free_speech(self, steps: list[Step], expected: Sequence[bool], proposals: list[_Proposal]) -> list[Step]:
        runs = list(runs_of(free_words(steps, expected))) if steps else [range(0)] * bool(len(self._emissions.peaks))
        scraps = [steps[index] for run in runs for index in run]
        proposals[:] = [
            one
            for one in proposals
            if not any(one.start < s.end and s.start < one.end for s in scraps) or _mends(one, expected)
        ]
        for run, wordings in reversed(list(zip(runs, self._transcribed(steps, runs), strict=True))):
            searched = [*map(_as_free, steps[run.start : run.stop])]
            best, *others = [*wordings, searched]
            steps = [*steps[: run.start], *best, *steps[run.stop :]]
            for other in others:
                proposals += _differences(steps, range(run.start, run.start + len(best)), other)
        return steps

    def _where_it_fits_poorly(self, steps: list[Step]) -> Iterator[_Proposal]:
        misfits = [fit.misfit.total for fit in fits(steps, self._emissions)]
        for index, misfit in enumerate(misfits):
            first, last = index // 2, (index + 1) // 2
            if misfit > 0 or (last > first and misfits[index - 1] + misfits[index + 1] > 0):
                near = contest.near_words(steps, first, last, self._emissions)
                yield from (_proposal(steps, Alternative(first, last, other, 0.0)) for other in near)
                yield from [_proposal(steps, Alternative(first, last, [], 0.0))] * (last > first)
        poor = [
            sum(misfits[2 * index : 2 * index + 3]) > POOR_FIT and step.term.kind not in (*BY_EAR, Kind.ORDINARY)
            for index, step in enumerate(steps)
        ]
        runs = list(runs_of(poor))
        for run, wordings in zip(runs, self._transcribed(steps, runs), strict=True):
            for other in wordings:
                yield from _differences(steps, run, other)

    def _transcribed(self, steps: Sequence[Step], runs: Sequence[range]) -> list[list[list[Step]]]:
        text = [*map(text_of, steps)]
        spans = [
            Span(text[: run.start], zone(steps, run.start, run.stop, self._emissions), run.stop == len(steps))
            for run in runs
        ]
        found = self._scorer.transcribe(spans, self._weights.text_in_free_speech)
        return [[placed(words, span.emissions) for words in best] for span, best in zip(spans, found, strict=True)]

    def _ranked(self, steps: list[Step], proposals: Sequence[_Proposal]) -> list[tuple[float, Alternative]]:
        middles, found = [(step.start + step.end) / 2 for step in steps], dict[tuple[object, ...], Alternative]()
        for one in proposals:
            first, last = sum(middle < one.start for middle in middles), sum(middle <= one.end for middle in middles)
            alternative, key = Alternative(first, last, one.steps, one.behind), (first, last, *map(spelling, one.steps))
            as_searched = one.replaces == steps[first:last]
            if (as_searched or key not in found) and contest.matters(steps, alternative):
                if not as_searched:
                    alternative = contest.priced(steps, first, last, one.steps, self._emissions, self._weights)
                found[key] = min(alternative, found.get(key, alternative), key=lambda other: other.behind)
        scored = contest.with_text_scores(steps, found.values(), [*map(text_of, steps)], self._scorer)
        return sorted(((contest.margin(steps, one, self._weights), one) for one in scored), key=lambda pair: pair[0])


def _proposal(steps: Sequence[Step], alternative: Alternative, from_the_search: bool = False) -> _Proposal:
    """The search's own margin is kept where the grammar has both readings, since it knows which is the more usual."""
    first, last, theirs, behind, _ = alternative
    ours = list(steps[first:last])
    if ours:
        start, end = ours[0].start, ours[-1].end
    else:
        start = end = (steps[first - 1].end + steps[first].start) / 2 if 0 < first < len(steps) else 1e9 * bool(first)
    in_the_grammar = from_the_search and not any(step.is_free for step in (*ours, *theirs))
    return _Proposal(start, end, theirs, ours if in_the_grammar else None, behind)


def _undoing(steps: Sequence[Step], winner: Alternative) -> _Proposal:
    losers, place = steps[winner.first : winner.last], _proposal(steps, winner)
    start, end = (winner.steps[0].start, winner.steps[-1].end) if winner.steps else (place.start, place.end)
    return _Proposal(start, end, losers, list(winner.steps), -winner.behind)


def _differences(steps: Sequence[Step], run: range, other: Sequence[Step]) -> Iterator[_Proposal]:
    for first, last, theirs in differences(steps[run.start : run.stop], other):
        yield _proposal(steps, Alternative(run.start + first, run.start + last, theirs, 0.0))


def _mends(proposal: _Proposal, expected: Sequence[bool]) -> bool:
    """Whether it would put a formula's own words in place of free speech."""
    return any(expected) and all(step.follows and not step.is_free for step in proposal.steps)


def _as_free(step: Step) -> Step:
    """A scrap of a formula in other speech gets no credit for being one."""
    return Step(step.term._replace(text=text_of(step), kind=Kind.ORDINARY), step.start, step.end)


def _winners(ranked: Sequence[tuple[float, Alternative]]) -> list[Alternative]:
    """Those that beat the reading and do not touch a better one, from the last to the first."""
    winners: list[Alternative] = []
    for margin, one in ranked:
        if (
            margin < 0
            and (one.text_behind or one.behind < 0)
            and all(one.last < other.first or other.last < one.first for other in winners)
        ):
            winners.append(one)
    return sorted(winners, key=lambda one: -one.first)
