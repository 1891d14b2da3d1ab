"""What stands between a word and the ear: a cut, another voice, an echo, noise. A word so hindered is never sure."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from assistant.speech.audio.echoes import echoes_itself
from assistant.speech.audio.samples import Floats, Run, Samples
from assistant.speech.audio.turns import Stretch
from assistant.speech.audio.voice_prints import loudness
from assistant.speech.engines.whisper.encoder import FRAME_SECONDS
from assistant.speech.grammar.choice import Heard
from assistant.speech.grammar.search import Step
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.terms import BY_EAR, Kind
from phrasebook.italian.sounds import phones
from phrasebook.italian.vocabulary import vocabulary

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
STRAY_SOUNDS = 1
"""So many may be left over beside a word; one more in a stretch of mere small talk, which is said carelessly."""
SCRAP_DECIBELS = 20.0
MOST_DOUBT, FEW_DOUBTS = 0.25, 4
"""Where a larger share of a stretch is in doubt, the rest may fit by chance, and none of it is trusted."""

_REACH = 0.1


class Window(NamedTuple):
    """A stretch as the ear heard it."""

    stretch: Stretch
    speech: Samples
    layers: list[Floats]
    sounds: Sounds
    mishaps: Floats


def mark_hindrances(heard: Sequence[Heard], window: Window) -> None:
    """`heard` is the passage that the window is part of."""
    _mark_mishaps(heard, window)
    _mark_what_is_unclear(heard, window)


def _mark_mishaps(heard: Sequence[Heard], window: Window) -> None:
    for span, cause in _hindrances(window):
        touched = [one for one in _during(heard, span) if one.step.term.key]
        for one in touched:
            one.sure, one.doubt = False, cause
        if not touched or cause == "cut":
            _mark_gap(heard, span, cause)
    for odds in (NUMBER_CUT_ODDS, MAYBE_CUT_ODDS):
        for one in (one for span in _spans(window.mishaps[:, 0] > odds, window) for one in _during(heard, span)):
            term = one.step.term
            if term.text.isdigit() if odds == NUMBER_CUT_ODDS else term.key and _misfit(one, window) > MISFIT:
                one.sure, one.doubt = False, "cut"


def _mark_what_is_unclear(heard: Sequence[Heard], window: Window) -> None:
    noisy = "noise" if decibels_above_noise(window.speech) < NOISY_DECIBELS else None
    for run in window.stretch.runs:
        if run[1] - run[0] > LONGEST_WORDLESS and not _during(heard, run):
            _mark_gap(heard, run, noisy)
    own = [one for one in heard if window.stretch.start <= one.step.start < window.stretch.end]
    allowed = STRAY_SOUNDS + all(one.step.term.kind == Kind.TALK for one in own)
    for one, following in zip_longest(own, own[1:]):
        one.gap_after |= _sounds_left_over(one.step, following.step if following else None, window) > allowed
    for one, following in pairwise(own):
        one.gap_after |= _hides_a_negation(one.step, following.step)
    if own and own[0].step.term.kind not in BY_EAR:
        spilt = max((one.step.end for one in heard if one.step.start < window.stretch.start), default=0.0)
        before = window.sounds.between(spilt, own[0].step.start).likeliest
        own[0].gap_before |= len(before.rstrip(own[0].step.term.sounds[0])) > allowed
    if own and _breaks_off(own[-1], heard, window):
        own[-1].gap_after, own[-1].doubt = True, "cut"
    garbled = sum(one.in_doubt for one in own) > max(FEW_DOUBTS, MOST_DOUBT * len(own))
    for one in own:
        if garbled or (noisy and one.step.term.kind in (Kind.ORDINARY, Kind.PLACE) and one.step.term.key):
            one.sure = False
        if one.in_doubt:
            one.doubt = one.doubt or noisy


def decibels_above_noise(speech: Samples) -> float:
    return float(np.diff(np.percentile(loudness(speech), [5, 90]))[0])


def _misfit(one: Heard, window: Window) -> float:
    heard, phones = window.sounds.between(one.step.start, one.step.end), one.step.term.sounds
    return heard.fit(phones)[0] - min(
        heard.fit(part)[0] for lost in (1, 2, 3) for part in (phones[lost:], phones[:-lost])
    )


def _sounds_left_over(step: Step, following: Step | None, window: Window) -> int:
    """The search lets faint sounds pass for silence. This sets its reading against the ear's own best guess."""
    if step.term.kind in BY_EAR:
        return 0
    until = following.start if following else window.stretch.end
    edges = step.term.sounds[-1] + (following.term.sounds[0] if following else "")
    within, after = (window.sounds.between(*span).likeliest for span in ((step.start, step.end), (step.end, until)))
    return max(0, len(within) - len(step.term.sounds) - 1) + len(after.strip(edges))


def _hides_a_negation(step: Step, following: Step) -> bool:
    """Words that carry no meaning are passed over, so «e mai» must not be written as «ehm ai»."""
    if step.term.key or following.term.key or (step.follows and following.follows and step.term.kind != Kind.TALK):
        return False
    negations = (phones(word) for word in vocabulary().negations)
    return any(len(sounds) > 2 and sounds in step.term.sounds + following.term.sounds for sounds in negations)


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


def _mark_gap(heard: Sequence[Heard], span: Run, cause: str | None) -> None:
    """On the nearest word, which is most likely the same speaker's."""
    if nearest := min(heard, key=lambda one: max(one.step.start - span[1], span[0] - one.step.end), default=None):
        after = sum(span) > nearest.step.start + nearest.step.end
        nearest.gap_after |= after
        nearest.gap_before |= not after
        nearest.doubt = nearest.doubt or cause
