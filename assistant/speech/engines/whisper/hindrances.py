"""What stands between a word and the ear: a cut, another voice, an echo, noise. A word so hindered is never sure."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from assistant.speech.audio.echoes import echoes_itself
from assistant.speech.audio.samples import Floats, Run, Samples
from assistant.speech.audio.turns import Stretch
from assistant.speech.audio.voice_prints import loudness
from assistant.speech.engines.whisper.encoder import FRAME_SECONDS
from assistant.speech.grammar.choice import Heard, mark_gap
from assistant.speech.grammar.last_look import spans_a_pause
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.terms import Kind
from phrasebook.italian.tokens import UNPLACED

CUT_ODDS, COVERED_ODDS = 4.2, 1.5
"""The log-odds from which the ear is believed."""
MAYBE_CUT_ODDS, MISFIT = -2.0, 2.5
"""Some voices stop abruptly, so a lesser suspicion counts only where part of the word fits better by so many nats."""
NUMBER_CUT_ODDS = 2.0
"""What is left of a number is often another number."""
COVERED_FRAMES = 12
LONGEST_WORDLESS = 0.35
"""In seconds. Speech of more than this must have a word."""
NOISY_DECIBELS = 17.0
"""Where the vowels stand less than this above the pauses, doubt is put down to noise."""
QUIET_DECIBELS, NEAR_IN_QUIET = 21.0, 4.5
"""With so little noise, a rival so many nats behind was not said. In more, any that came close may have been."""
LONGEST_GAP_IN_NOISE = 0.29
"""In seconds, inside a word. Noise hides the ends of words, so a shorter gap than in quiet may be a pause."""
SCRAP_DECIBELS = 20.0
MOST_DOUBT, FEW_DOUBTS = 0.25, 4
"""Where a larger share of a stretch is in doubt, the rest may fit by chance, and none of it is trusted."""

_REACH = 0.1


class Window(NamedTuple):
    """A stretch as the ear heard it."""

    stretch: Stretch
    speech: Samples
    sounds: Sounds
    mishaps: Floats


def mark_hindrances(heard: Sequence[Heard], sounds: Sounds, window: Window) -> None:
    """`heard` and `sounds` are the passage that the window is part of."""
    _mark_mishaps(heard, window)
    _mark_what_is_unclear(heard, sounds, window)


def _mark_mishaps(heard: Sequence[Heard], window: Window) -> None:
    for span, cause in _hindrances(window):
        touched = [one for one in _during(heard, span) if one.step.term.key]
        for one in touched:
            one.sure, one.doubt = False, cause
        if not touched or cause == "cut":
            mark_gap(heard, *span, cause)
    for odds in (NUMBER_CUT_ODDS, MAYBE_CUT_ODDS):
        for one in (one for span in _spans(window.mishaps[:, 0] > odds, window) for one in _during(heard, span)):
            term = one.step.term
            counts = term.key and term.kind != Kind.FRAME
            if term.text.isdigit() if odds == NUMBER_CUT_ODDS else counts and _misfit(one, window) > MISFIT:
                one.sure, one.doubt = False, "cut"


def _mark_what_is_unclear(heard: Sequence[Heard], sounds: Sounds, window: Window) -> None:
    decibels = decibels_above_noise(window.speech)
    noisy = "noise" if decibels < NOISY_DECIBELS else None
    for run in window.stretch.runs:
        if run[1] - run[0] > LONGEST_WORDLESS and not _during(heard, run):
            mark_gap(heard, *run, noisy)
    own = [one for one in heard if window.stretch.start <= one.step.start < window.stretch.end]
    if own and _breaks_off(own[-1], heard, window):
        own[-1].gap_after, own[-1].doubt = True, "cut"
    garbled = sum(one.in_doubt for one in own) > max(FEW_DOUBTS, MOST_DOUBT * len(own))
    for one in own:
        if decibels > QUIET_DECIBELS:
            one.rivals = {text: behind for text, behind in one.rivals.items() if behind < NEAR_IN_QUIET}
        if garbled or (noisy and one.step.term.kind in (Kind.ORDINARY, Kind.PLACE) and one.step.term.key):
            one.sure = False
        if noisy and one.step.term.key and spans_a_pause(one.step, sounds, LONGEST_GAP_IN_NOISE):
            one.sure = False
        if garbled:
            one.rivals[UNPLACED] = 0.0
        if one.in_doubt:
            one.doubt = one.doubt or noisy


def decibels_above_noise(speech: Samples) -> float:
    return float(np.diff(np.percentile(loudness(speech), [5, 90]))[0])


def _misfit(one: Heard, window: Window) -> float:
    heard, phones = window.sounds.between(one.step.start, one.step.end), one.step.term.sounds
    return heard.fit(phones)[0] - min(
        heard.fit(part)[0] for lost in (1, 2, 3) for part in (phones[lost:], phones[:-lost])
    )


def _breaks_off(last: Heard, heard: Sequence[Heard], window: Window) -> bool:
    """A clause that is never finished, with a scrap of sound after its last word: all that is left of the next."""
    following = next((one.step for one in heard if one.step.start > last.step.start), None)
    if not last.step.unfinished or last.step.term.kind == Kind.TALK or (following and following.follows):
        return False
    decibels = loudness(window.speech)
    after = decibels[round((last.step.end + _REACH - window.stretch.start) / FRAME_SECONDS) :]
    return not last.step.term.key or bool((after > np.percentile(decibels, 90) - SCRAP_DECIBELS).any())


def _hindrances(window: Window) -> Iterator[tuple[Run, str]]:
    cut, covered = window.mishaps.T
    for span in _spans(cut > CUT_ODDS, window):
        yield span, "cut"
    lasting = np.convolve(covered - COVERED_ODDS, np.ones(COVERED_FRAMES))[COVERED_FRAMES // 2 :][: len(covered)]
    for span in _spans(lasting > 0, window):
        yield span, "echo" if echoes_itself(window.speech) else "overlap"


def _spans(frames: np.ndarray, window: Window) -> list[Run]:
    edges = window.stretch.start + FRAME_SECONDS * np.flatnonzero(np.diff(frames, prepend=False, append=False))
    return [(start, end) for start, end in edges.reshape(-1, 2).tolist()]


def _during(heard: Sequence[Heard], span: Run) -> list[Heard]:
    return [one for one in heard if one.step.start - _REACH < span[1] and one.step.end + _REACH > span[0]]
