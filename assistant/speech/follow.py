"""Walks the grammar through a turn's sounds, a word at a time, keeping each word's rivals."""

import os
from collections.abc import Iterator

import numpy as np

from assistant.speech.grammar import Skip
from assistant.speech.heard import Heard
from assistant.speech.routes import BEAM, Route, Search, is_rival
from assistant.speech.sounds import ANYTHING, BLANK, Sounds
from assistant.speech.states import State
from assistant.speech.terms import END, UNKNOWN, Term

HORIZONS = (int(os.environ.get("EH",22)), 38, 56)
"""How many sounds ahead a decision looks. It looks further when the word in question is long."""
CONTEXT = 9
"""So many sounds must lie beyond a word before it is decided."""
MOST_RIVALS = 3
MOST_WORDS_IN_PLACE = 4
"""Words can share their sounds, so a run of them may take no time. The walk must still move on."""
_SOUNDS_FOR_THE_DECODER = 6


def follow(sounds: Sounds, state: State) -> Iterator[Heard]:
    frames = len(sounds.seconds)
    times = np.append(sounds.seconds, sounds.seconds[-1:]).tolist()
    spoken = sounds.costs[BLANK] > 0
    peaks = np.flatnonzero(spoken & (np.diff(sounds.costs[:ANYTHING - 1].argmin(axis=0), prepend=BLANK) != 0))
    frame, last_phone, stalled = 0, BLANK, 0
    while frames:
        ahead = np.append(peaks[peaks >= frame] - frame, [frames - frame] * (HORIZONS[-1] + 1))
        for horizon in HORIZONS:
            search = Search(sounds.costs[:, frame:], ahead[horizon], state, last_phone)
            ranked = search.ranked()
            best = ranked[0][1] if ranked else Route()
            borders = search.borders(best)
            safe = frames - frame if ahead[horizon] == frames - frame else ahead[horizon - CONTEXT]
            if not best.decided or borders[best.decided - 1][1] <= safe or best.steps[0].term is UNKNOWN:
                break
        if not best.decided or stalled > MOST_WORDS_IN_PLACE or borders[best.decided - 1][1] > safe:
            if len(peaks) and frame <= peaks[-1]:
                yield Heard(UNKNOWN, times[frame + ahead[0]], times[frame + safe])
            if frame + safe >= frames:
                return
            frame, last_phone, stalled = frame + safe, ANYTHING, 0
            continue
        steps = best.steps[: best.decided]
        heard = [Heard(s.term, times[frame + a], times[frame + b]) for s, (a, b) in zip(steps, borders, strict=False)]
        rivals = [(cost - ranked[0][0], _opening(route)) for cost, route in ranked if is_rival(best, route)]
        word = heard[-1]
        word.reading, word.rivals = _opening(best), [rival for rival in rivals[:MOST_RIVALS] if rival[0] < BEAM]
        word.margin = min([BEAM, *(behind for behind, _ in rivals)])
        word.after_gap = any(step.arc.skip == Skip.CONTENT for step in steps)
        yield from heard
        if steps[-1].arc.terms is END:
            return
        moved = borders[best.decided - 1][1]
        stalled = 0 if moved else stalled + 1
        frame, state = frame + moved, steps[-1].arc.to
        last_phone = BLANK if word.term.unknown or not steps[-1].phones else steps[-1].phones[-1]


def _opening(route: Route) -> list[Term]:
    """The route as far as its first meaning, and a word or two more."""
    terms, sounds = [step.term for step in route.steps[: route.decided]], 0
    for step in route.steps[route.decided :]:
        if sounds < _SOUNDS_FOR_THE_DECODER:
            terms.append(step.term)
            sounds += len(step.phones)
    return terms
