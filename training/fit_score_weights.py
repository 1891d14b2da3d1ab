"""Fits the weights by which the decoder chooses between two readings, on pairs of which one is known to be right."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from assistant.desk.speech_calibration import DecodedCall, segments_of
from assistant.speech.decoding.alternative_scoring import ScoreWeights, margin
from assistant.speech.decoding.hypothesis import Alternative, TimedTerm, sounds_of
from phrasebook.italian.phonetics import phones
from phrasebook.italian.spoken_form import speak_text

FITTED = (
    "text_in_a_formula",
    "text_saturation",
    "rarity",
    "expected_value",
    "text_in_free_speech",
    "unknown_word",
    "text_between_values",
)
"""`deviation` is left out. It says how rare faults are, and the calibration calls have far more than real service."""
STEPS = (1.6, 1.6, 1.25, 1.25, 1.1, 1.1)
"""In each round, every weight is multiplied or divided by this for as long as that helps."""
SMALLEST, LARGEST = 0.05, 1000.0
FEWEST_PAIRS = 2000
"""With fewer, as in a trial run, the weights are left as they are."""

_SCALES = np.geomspace(0.1, 1.0, 12)


class Pair(NamedTuple):
    steps: Sequence[TimedTerm]
    alternative: Alternative
    reading_is_right: bool

    @property
    def sounds(self) -> frozenset[str]:
        one = self.alternative
        return frozenset(map(sounds_of, (self.steps[one.first : one.last], one.steps)))


def pairs_in(call: DecodedCall) -> Iterator[Pair]:
    """Yields each scored alternative, if either it or the reading has just the sounds that were said."""
    segments = segments_of(call.sections)
    readings = [[word.step for word in segment.words] for segment in segments]
    whole, said, offset = [step for steps in readings for step in steps], phones(speak_text(call.label.transcript)), 0
    for segment, steps in zip(segments, readings, strict=True):
        for one in (one for one in segment.alternatives if one.extra_text_cost):
            before, after = sounds_of(whole[: offset + one.first]), sounds_of(whole[offset + one.last :])
            ours, theirs = (
                _errors(before, sounds_of(x), after, said) for x in (steps[one.first : one.last], one.steps)
            )
            if ours[0] != theirs[0] and not min(ours, theirs)[1]:
                yield Pair(steps, one, ours < theirs)
        offset += len(steps)


def _errors(before: str, middle: str, after: str, said: str) -> tuple[int, int]:
    """Counts the wrong phones in the whole call, and those in `middle`."""
    edits = Levenshtein.editops(_undoubled(before + middle + after), _undoubled(said))
    first, last = len(_undoubled(before)), len(_undoubled(before + middle))
    return len(edits), sum(first <= edit.src_pos < last + (edit.tag == "insert") for edit in edits)


def _undoubled(sounds: str) -> str:
    return "".join(sound for sound, _ in groupby(sounds))


def fit(pairs: Sequence[Pair], weights: ScoreWeights) -> ScoreWeights:
    """Minimises the logistic loss of the margins, one weight at a time.

    A phrase comes back in many calls, so the pairs that have the same sounds count for less.
    """
    if len(pairs) < FEWEST_PAIRS:
        return weights
    repeats = Counter(pair.sounds for pair in pairs)
    shares = np.array([repeats[pair.sounds] ** -0.5 for pair in pairs])
    signs = np.array([1 if pair.reading_is_right else -1 for pair in pairs])

    def loss(tried: ScoreWeights) -> float:
        margins = signs * [margin(pair.steps, pair.alternative, tried) for pair in pairs]
        return float((np.logaddexp(0, -np.outer(_SCALES, margins)) @ shares).min())

    least = loss(weights)
    for step in STEPS:
        for name in FITTED:
            for factor in (step, 1 / step):
                while (value := round(max(getattr(weights, name), SMALLEST) * factor, 3)) < LARGEST:
                    if (own := loss(tried := weights._replace(**{name: value}))) >= least:
                        break
                    weights, least = tried, own
    return weights
