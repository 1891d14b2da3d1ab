"""Revises the grammar search's reading of one segment, with the model's scores for whole texts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.acoustic.protocol import Span, TextScorer, WordScore
from assistant.speech.decoding import alternative_scoring as scoring
from assistant.speech.decoding.alternative_scoring import ScoreWeights, frames_around, text_of
from assistant.speech.decoding.free_speech import align_words, differences, free_words, runs_of, spelling
from assistant.speech.decoding.grammar.terms import SPELT_BY_SOUND, TermKind
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm
from assistant.speech.decoding.word_evidence import measure_fits

POOR_FIT_COST = 3.0
"""In nats. A formula's word or a gap that fits worse than this is also transcribed freely. It only saves work."""
NEAR_FIT_COST = 2.5
"""In nats. The decoder's spelling of a surname is taken if it fits no more than this worse than the heard phones."""
MOST_ROUNDS = 3


class Rescored(NamedTuple):
    steps: list[TimedTerm]
    alternatives: list[tuple[float, Alternative]]
    """The alternatives that mean something else, as pairs of the reading's margin and the alternative."""
    scores: list[WordScore]
    """The text model's score for each word, and for the end."""


class _Proposal(NamedTuple):
    """An alternative that is placed by time and not by index, so that it stays valid when the reading changes."""

    start: float
    end: float
    steps: Sequence[TimedTerm]
    replaces: Sequence[TimedTerm] | None = None
    extra_cost: float = 0.0
    """The grammar search's margin. It is valid while the reading still has the words that it `replaces`."""


class Rescorer:
    def __init__(self, emissions: Emissions, scorer: TextScorer, weights: ScoreWeights) -> None:
        self._emissions, self._scorer, self._weights = emissions, scorer, weights

    def rescored(self, steps: list[TimedTerm], expected: Sequence[bool], found: Sequence[Alternative]) -> Rescored:
        """Returns the revised reading.

        `expected` marks the steps that are in a formula, and `found` has the search's alternatives.
        """
        proposals = [_proposal(steps, one, from_the_search=True) for one in found]
        steps = self._with_free_speech(steps, expected, proposals)
        proposals += self._where_it_fits_poorly(steps)
        for round_ in range(1, MOST_ROUNDS + 1):
            ranked = self._ranked(steps, proposals)
            if round_ == MOST_ROUNDS or not (winners := _winners(ranked)):
                break
            for winner in winners:
                proposals.append(_reverse_proposal(steps, winner))
                steps = [*steps[: winner.first], *winner.steps, *steps[winner.last :]]
        steps = self._with_surnames_spelt(steps)
        return Rescored(steps, ranked, self._word_scores(steps))

    def _word_scores(self, steps: Sequence[TimedTerm]) -> list[WordScore]:
        """Scores each word. A heading may run into the next word, as in «A) allarme». The model then omits it."""
        text = [*map(text_of, steps)]
        scores = self._scorer.scores([(text, True)])[0]
        for index, (one, following) in enumerate(pairwise(steps)):
            if one.term.kind == TermKind.HEADER and one.term.sounds == following.term.sounds[:1]:
                run_together = self._scorer.scores([([*text[:index], text[index + 1]], False)])[0][index]
                scores[index : index + 2] = WordScore(0.0, 0.0), min(scores[index + 1], run_together)
        return scores

    def _with_free_speech(
        self, steps: list[TimedTerm], expected: Sequence[bool], proposals: list[_Proposal]
    ) -> list[TimedTerm]:
        runs = list(runs_of(free_words(steps, expected))) if steps else [range(0)] * bool(len(self._emissions.peaks))
        fragments = [steps[index] for run in runs for index in run]
        proposals[:] = [
            one
            for one in proposals
            if not any(one.start < s.end and s.start < one.end for s in fragments)
            or _restores_the_formula(one, expected)
        ]
        for run, wordings in reversed(list(zip(runs, self._transcribed(steps, runs), strict=True))):
            searched = [*map(_as_free, steps[run.start : run.stop])]
            best, *others = [*wordings, searched]
            steps = [*steps[: run.start], *best, *steps[run.stop :]]
            for other in others:
                proposals += _differences(steps, range(run.start, run.start + len(best)), other)
        return steps

    def _where_it_fits_poorly(self, steps: list[TimedTerm]) -> Iterator[_Proposal]:
        misfits = [fit.misfit.total for fit in measure_fits(steps, self._emissions)]
        for index, misfit in enumerate(misfits):
            first, last = index // 2, (index + 1) // 2
            if misfit > 0 or (last > first and misfits[index - 1] + misfits[index + 1] > 0):
                near = scoring.near_words(steps, first, last, self._emissions)
                yield from (_proposal(steps, Alternative(first, last, other, 0.0)) for other in near)
                yield from [_proposal(steps, Alternative(first, last, [], 0.0))] * (last > first)
        scores = self._scorer.scores([([*map(text_of, steps)], True)])[0]
        poor = [
            (
                sum(misfits[2 * index : 2 * index + 3]) > POOR_FIT_COST
                or scores[index].cost > self._weights.poor_text_cost
            )
            and step.term.kind not in (*SPELT_BY_SOUND, TermKind.ORDINARY)
            for index, step in enumerate(steps)
        ]
        runs = list(runs_of(poor))
        for run, wordings in zip(runs, self._transcribed(steps, runs), strict=True):
            for other in wordings:
                yield from _differences(steps, run, other)

    def _with_surnames_spelt(self, steps: list[TimedTerm]) -> list[TimedTerm]:
        """Lets the decoder spell each surname. It knows many, and the phones cannot tell «Ferigno» from «Ferrigno»."""
        runs = [range(index, index + 1) for index, step in enumerate(steps) if step.term.kind == TermKind.SURNAME]
        spelt = list(steps)
        for run, wordings in zip(runs, self._transcribed(steps, runs), strict=True):
            if not wordings or len(wordings[0]) != 1:
                continue
            name, (word,) = steps[run.start], wordings[0]
            around = frames_around(steps, run.start, run.stop, self._emissions)
            if (
                word.term.text.isalpha()
                and around.cost(word.term.sounds) < around.cost(name.term.sounds) + NEAR_FIT_COST
            ):
                term = word.term._replace(key=name.term.key, kind=name.term.kind)
                spelt[run.start] = name._replace(term=term, start=word.start, end=word.end)
        return spelt

    def _transcribed(self, steps: Sequence[TimedTerm], runs: Sequence[range]) -> list[list[list[TimedTerm]]]:
        text = [*map(text_of, steps)]
        spans = [
            Span(text[: run.start], frames_around(steps, run.start, run.stop, self._emissions), run.stop == len(steps))
            for run in runs
        ]
        found = self._scorer.transcribe(spans, self._weights.text_in_free_speech)
        return [[align_words(words, span.emissions) for words in best] for span, best in zip(spans, found, strict=True)]

    def _ranked(self, steps: list[TimedTerm], proposals: Sequence[_Proposal]) -> list[tuple[float, Alternative]]:
        middles, found = [(step.start + step.end) / 2 for step in steps], dict[tuple[object, ...], Alternative]()
        for one in proposals:
            first, last = sum(middle < one.start for middle in middles), sum(middle <= one.end for middle in middles)
            alternative, key = (
                Alternative(first, last, one.steps, one.extra_cost),
                (first, last, *map(spelling, one.steps)),
            )
            as_searched = one.replaces == steps[first:last]
            is_new = (as_searched or key not in found) and _keeps_the_order(steps, alternative)
            if is_new and scoring.changes_meaning(steps, alternative):
                if not as_searched:
                    alternative = scoring.score_alternative(
                        steps, first, last, one.steps, self._emissions, self._weights
                    )
                found[key] = min(alternative, found.get(key, alternative), key=lambda other: other.extra_cost)
        scored = scoring.with_text_scores(steps, found.values(), [*map(text_of, steps)], self._scorer)
        return sorted(((scoring.margin(steps, one, self._weights), one) for one in scored), key=lambda pair: pair[0])


def _keeps_the_order(steps: Sequence[TimedTerm], alternative: Alternative) -> bool:
    """Returns whether its words lie between their neighbours. They may not, once the reading has changed."""
    joined = [*steps[: alternative.first][-1:], *alternative.steps, *steps[alternative.last :][:1]]
    return all(one.start < following.end for one, following in pairwise(joined))


def _proposal(steps: Sequence[TimedTerm], alternative: Alternative, from_the_search: bool = False) -> _Proposal:
    """Makes a proposal of an alternative.

    If the grammar has both readings, the search's own margin is kept, since the search knows which is the more usual.
    """
    first, last, theirs, behind, *_ = alternative
    ours = list(steps[first:last])
    if ours:
        start, end = ours[0].start, ours[-1].end
    else:  # It takes the whole gap, so that it competes with any other word that is put there.
        start, end = scoring.span_around(steps, first, last)
    in_the_grammar = from_the_search and not any(step.is_free for step in (*ours, *theirs))
    return _Proposal(start, end, theirs, ours if in_the_grammar else None, behind)


def _reverse_proposal(steps: Sequence[TimedTerm], winner: Alternative) -> _Proposal:
    losers, place = steps[winner.first : winner.last], _proposal(steps, winner)
    start, end = (winner.steps[0].start, winner.steps[-1].end) if winner.steps else (place.start, place.end)
    return _Proposal(start, end, losers, list(winner.steps), -winner.extra_cost)


def _differences(steps: Sequence[TimedTerm], run: range, other: Sequence[TimedTerm]) -> Iterator[_Proposal]:
    for first, last, theirs in differences(steps[run.start : run.stop], other):
        yield _proposal(steps, Alternative(run.start + first, run.start + last, theirs, 0.0))


def _restores_the_formula(proposal: _Proposal, expected: Sequence[bool]) -> bool:
    """Returns whether it would put a formula's own words in place of free speech."""
    return any(expected) and all(step.follows and not step.is_free for step in proposal.steps)


def _as_free(step: TimedTerm) -> TimedTerm:
    """Turns a step into free speech, so that a fragment of a formula in other speech gets no credit for being one."""
    return TimedTerm(step.term._replace(text=text_of(step), kind=TermKind.ORDINARY), step.start, step.end)


def _winners(ranked: Sequence[tuple[float, Alternative]]) -> list[Alternative]:
    """Returns the alternatives that beat the reading and do not touch a better one, from the last to the first."""
    winners: list[Alternative] = []
    for margin, one in ranked:
        if (
            margin < 0
            and (one.extra_text_cost or one.extra_cost < 0)
            and all(one.last < other.first or other.last < one.first for other in winners)
        ):
            winners.append(one)
    return sorted(winners, key=lambda one: -one.first)
