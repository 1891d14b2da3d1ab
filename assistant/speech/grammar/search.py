"""Walks the grammar through a turn's sounds, a word at a time, keeping each word's rivals."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from assistant.speech.grammar.graph import CLAUSE_LOST, Skip
from assistant.speech.grammar.heard_words import Heard
from assistant.speech.grammar.paths import BEAM, Route, Search, is_rival
from assistant.speech.grammar.phone_costs import ANYTHING, BLANK, Sounds
from assistant.speech.grammar.states import State
from assistant.speech.grammar.terms import END, UNKNOWN, Term

HORIZONS = (22, 38, 56)
"""How many sounds ahead a decision looks. It looks further when the word in question is long."""
CONTEXT = 9
"""So many sounds must lie beyond a word before it is decided."""
MOST_RIVALS = 3
VAGUE_RIVAL = 3.0
"""A handicap for the rival "some other word was put in here", which fits any smudge."""
SMALL_TALK_MISFIT = 1.3
"""In nats a phone. There is so much small talk that some of it fits anything loosely, so it must fit closely."""
MOST_WORDS_IN_PLACE = 4
"""Words can share their sounds, so a run of them may take no time. The walk must still move on."""

_SOUNDS_FOR_THE_DECODER = 6


class _Decision(NamedTuple):
    ranked: list[tuple[float, Route]]
    """Empty where no word of the grammar could be decided."""
    borders: list[tuple[int, int]]
    safe: int
    """How many frames have enough context after them."""


def follow(sounds: Sounds, opening: State) -> Iterator[Heard]:
    frames, peaks = len(sounds.seconds), sounds.peaks
    times: list[float] = np.append(sounds.seconds, sounds.seconds[-1:]).tolist()
    state, frame, last_phone, stalled = opening, 0, BLANK, 0
    while frames:
        ahead = [*(peaks[peaks >= frame][: HORIZONS[-1] + 1] - frame).tolist(), *[frames - frame] * (HORIZONS[-1] + 1)]
        decision = _decide(sounds, frame, ahead, state, last_phone)
        if not decision.ranked or stalled > MOST_WORDS_IN_PLACE:
            if ahead[0] < decision.safe:
                yield Heard(UNKNOWN, times[frame + ahead[0]], times[frame + decision.safe])
            if frame + decision.safe == frames:
                return
            # The thread is lost, and may be picked up anywhere.
            state, frame, last_phone, stalled = state.or_at(opening), frame + decision.safe, ANYTHING, 0
            continue
        best = decision.ranked[0][1]
        step, moved = best.steps[best.decided - 1], decision.borders[best.decided - 1][1]
        yield from _heard(decision, times[frame : frame + moved + 1])
        if step.arc.terms is END:
            return
        for taken in best.steps[: best.decided]:
            state = state.after(taken.term, taken.arc)
        frame, stalled = frame + moved, 0 if moved else stalled + 1
        last_phone = BLANK if step.term.unknown or not step.phones else step.phones[-1]


def _decide(sounds: Sounds, frame: int, ahead: Sequence[int], state: State, last_phone: int) -> _Decision:
    """`ahead` is the frame of each sound from here on, then the end over and over."""
    for horizon in HORIZONS:
        search = Search(sounds.costs[:, frame:], ahead[horizon], state, last_phone)
        ranked = search.ranked()
        best = ranked[0][1] if ranked else Route()
        borders = search.borders(best)
        safe = ahead[horizon if ahead[horizon] == ahead[-1] else horizon - CONTEXT]
        if best.decided and borders[best.decided - 1][1] <= safe:
            return _Decision(ranked, borders, safe)
        if best.steps and best.steps[0].term is UNKNOWN:
            break
    return _Decision([], [], safe)


def _heard(decision: _Decision, times: Sequence[float]) -> list[Heard]:
    least, best = decision.ranked[0]
    steps = best.steps[: best.decided]
    heard = [Heard(step.term, times[a], times[b]) for step, (a, b) in zip(steps, decision.borders, strict=False)]
    word, (_, end) = heard[-1], decision.borders[best.decided - 1]
    if word.term.small_talk and steps[-1].trace[end] > SMALL_TALK_MISFIT * len(steps[-1].phones):
        return [Heard(UNKNOWN, word.start, word.end)]
    rivals = [
        (cost - least + VAGUE_RIVAL * (route.meaning == UNKNOWN.key), _opening(route))
        for cost, route in decision.ranked
        if is_rival(best, route)
    ]
    word.reading = _opening(best)
    word.rivals = sorted((rival for rival in rivals if rival[0] < BEAM), key=lambda rival: rival[0])[:MOST_RIVALS]
    word.margin = word.rivals[0][0] if word.rivals else BEAM
    word.after_gap = any(step.arc.skip == Skip.CONTENT for step in steps)
    word.after_loss = any(step.arc.skip == Skip.CONTENT and step.arc.penalty >= CLAUSE_LOST for step in steps)
    return heard


def _opening(route: Route) -> list[Term]:
    """The route as far as its first meaning, and a word or two more."""
    terms, sounds = [step.term for step in route.steps[: route.decided]], 0
    for step in route.steps[route.decided :]:
        if sounds < _SOUNDS_FOR_THE_DECODER:
            terms.append(step.term)
            sounds += len(step.phones)
    return terms
