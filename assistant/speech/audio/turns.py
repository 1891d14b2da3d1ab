"""Finds the speech in a channel, and parts it into stretches that are each one person's, as far as sound can tell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from faster_whisper.vad import get_vad_model

from assistant.speech.audio.samples import RATE, Run, Samples, levelled
from assistant.speech.audio.voice_prints import VoicePrints
from assistant.speech.audio.voices import handover_price, voices_of

FRAME = 512
"""The voice detector's step, in samples."""
FRAME_SECONDS = FRAME / RATE
SPEECH_PROBABILITY = 0.4
SHORTEST_SPEECH = 0.15
SHORTEST_PAUSE = 0.19
"""A shorter one may be the closure of a doubled consonant."""
PARTING = 1.0
"""In nats. A voice that is parted from itself loses its context, while the words can still part two that were not."""
LONG_SILENCE = 2.0
LONGEST_STRETCH, SHORTEST_PART = 14.0, 4.0
"""In seconds. The encoder's work grows with the square of the length."""
MARGIN = 0.55
"""Kept around a stretch, as the detector is late for an opening number, and in noise drops a last syllable."""
LONGEST_BRIDGE = 1.3
"""A shorter pause between two stretches is shared between them, so that a faint word in it is heard."""


@dataclass(frozen=True)
class Stretch:
    """In seconds."""

    start: float
    end: float
    runs: tuple[Run, ...]

    @property
    def runs_from_its_start(self) -> list[Run]:
        return [(start - self.start, end - self.start) for start, end in self.runs]

    def speech(self, samples: Samples) -> Samples:
        return levelled(samples[int(self.start * RATE) : int(self.end * RATE)])


def find_stretches(samples: Samples, prints: VoicePrints | None = None, most_voices: int = 2) -> list[Stretch]:
    """Without `prints`, the channel holds one voice."""
    if not (runs := speech_runs(samples)):
        return []
    gaps = [after[0] - before[1] for before, after in pairwise(runs)]
    prices = [handover_price(gap) + PARTING if gap >= SHORTEST_PAUSE else math.inf for gap in gaps]
    voices = voices_of(prints, runs, prices, most_voices) if prints else [0] * len(runs)
    changes = [i + 1 for i, gap in enumerate(gaps) if gap > LONG_SILENCE or voices[i] != voices[i + 1]]
    margins = [min(MARGIN, runs[0][0]), *(gap / 2 if gap < LONGEST_BRIDGE else MARGIN for gap in gaps), MARGIN]
    stretches = []
    for first, last in pairwise([0, *changes, len(runs)]):
        own = runs[first:last]
        if sum(end - start for start, end in own) >= SHORTEST_SPEECH:
            borders = cuts(own, own[0][0] - margins[first], min(own[-1][1] + margins[last], len(samples) / RATE))
            stretches += [Stretch(a, b, _clipped(own, a, b)) for a, b in pairwise(borders)]
    return stretches


def cuts(runs: Sequence[Run], start: float, end: float) -> list[float]:
    """Where to part a long turn: each time in the longest pause, as digits are parted by short ones."""
    if end - start <= LONGEST_STRETCH:
        return [start, end]
    pauses = [(after[0] - before[1], (before[1] + after[0]) / 2) for before, after in pairwise(runs)]
    inside = [pause for pause in pauses if start + SHORTEST_PART < pause[1] < end - SHORTEST_PART]
    if max(inside, default=(0.0,))[0] < SHORTEST_PAUSE and end - start < 2 * LONGEST_STRETCH:
        return [start, end]
    _, middle = max(inside, default=(0.0, (start + end) / 2))
    return [*cuts(runs, start, middle)[:-1], *cuts(runs, middle, end)]


def _clipped(runs: Sequence[Run], start: float, end: float) -> tuple[Run, ...]:
    return tuple((max(a, start), min(b, end)) for a, b in runs if a < end and b > start)


def speech_runs(samples: Samples) -> list[Run]:
    """Speech between pauses. The detector holds on through short ones, so dips in loudness count too."""
    padded = np.pad(samples, (0, -len(samples) % FRAME))
    voiced = get_vad_model()(padded.copy()).ravel() > SPEECH_PROBABILITY
    if not voiced.any():
        return []
    emphasised = np.abs(np.fft.rfft(padded.reshape(-1, FRAME) * np.hanning(FRAME)))[:, 8:110]
    loudness = 10 * np.log10((emphasised**2).sum(axis=1) + 1e-9)
    top = np.percentile(loudness[voiced], 90)
    quiet = loudness < max(np.percentile(loudness, 5) + 3, top - 35)
    in_a_pause = np.convolve(np.convolve(quiet, np.ones(4), "valid") == 4, np.ones(4))[: len(quiet)] > 0
    edges = np.flatnonzero(np.diff(np.concatenate([[0], voiced & ~in_a_pause, [0]])))
    limit = len(samples) / RATE
    return [(a * FRAME_SECONDS, min(limit, b * FRAME_SECONDS)) for a, b in edges.reshape(-1, 2).tolist() if b - a > 2]
