"""Whisper's encoder, run by faster-whisper, and the cutting of long turns to fit it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from faster_whisper import WhisperModel

from assistant.speech.audio.samples import RATE, Run, Samples
from assistant.speech.grammar.phone_costs import Floats

WINDOW_SECONDS = 30
SHORTEST_WINDOW_SECONDS = 12
_TRAILING_SILENCE = 1.5


def encode(model: WhisperModel, speech: Samples, whole_window: bool) -> Floats:
    """One row for each 20 ms. Padding is most of the work on a short turn, and only free decoding needs all of it."""
    needed = max(len(speech) / RATE + _TRAILING_SILENCE, SHORTEST_WINDOW_SECONDS)
    length = int(RATE * (WINDOW_SECONDS if whole_window else min(needed, WINDOW_SECONDS)))
    features = model.feature_extractor(np.pad(speech[:length], (0, max(0, length - len(speech)))))[:, :-1]
    encoded: Floats = np.array(model.encode(features))[0]
    return encoded


def cuts(runs: Sequence[Run], start: float, end: float) -> list[float]:
    """Where to part a long turn into windows: each time in the longest pause, as digits are parted by short ones."""
    found = [start]
    while end - (last := found[-1]) > WINDOW_SECONDS:
        pause = longest_pause(runs, last + SHORTEST_WINDOW_SECONDS, last + WINDOW_SECONDS)
        found.append(pause or last + WINDOW_SECONDS - 1)
    return [*found, end]


def longest_pause(runs: Sequence[Run], start: float, end: float) -> float | None:
    """The middle of the longest pause between two times."""
    pauses = [(after[0] - before[1], (before[1] + after[0]) / 2) for before, after in pairwise(runs)]
    return max((pause for pause in pauses if start < pause[1] < end), default=(0.0, None))[1]
