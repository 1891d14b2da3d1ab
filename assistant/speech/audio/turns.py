"""Finds the stretches of speech in a channel, and where one voice gives way to another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from faster_whisper.vad import get_vad_model
from numpy.typing import NDArray

from assistant.speech.audio.samples import RATE, Run, Samples

FRAME = 512
"""The voice detector's step, in samples."""
FRAME_SECONDS = FRAME / RATE
SPEECH_PROBABILITY = 0.4
SHORTEST_SPEECH = 0.25
LONG_SILENCE = 4.0
"""After this many seconds, even the same voice begins a new turn."""
MARGIN = 0.25
"""Kept around a stretch, as the detector is late for a number that opens a message."""
CHANGE_PRICE = 300.0
"""In nats: how much better two Gaussians must fit than one, for a change of voice to be considered."""
OTHER_VOICE = 0.38
SHORTEST_TURN_FRAMES, BRIEF_FRAMES = 40, 200
HANDOVER = 0.5

_CEPSTRA = 14
_PARAMETERS = _CEPSTRA * (_CEPSTRA + 3) / 2
_FRAMES_OF_A_FEW_WORDS = 35
_BANDS = 28
_HOP = FRAME // 2

Frames = NDArray[np.float64]


@dataclass(frozen=True)
class Stretch:
    """One person speaking, in seconds."""

    start: float
    end: float
    runs: tuple[Run, ...]
    voice: int | None = None
    """0 or 1, where two voices can be told apart."""

    def parted_by(self, others: Sequence[Run]) -> Iterator["Stretch"]:
        """Its parts, cut at each pause in which someone else speaks."""
        pauses = enumerate(pairwise(self.runs), 1)
        cuts = [i for i, (a, b) in pauses if any(a[1] <= start and end <= b[0] for start, end in others)]
        for first, last in pairwise([0, *cuts, len(self.runs)]):
            runs = self.runs[first:last]
            yield Stretch(max(self.start, runs[0][0] - MARGIN), min(self.end, runs[-1][1] + MARGIN), runs)


def find_stretches(samples: Samples, one_voice: bool = False) -> list[Stretch]:
    runs = _speech_runs(samples)
    if not runs:
        return []
    cepstra = _cepstra(samples)
    frames = [cepstra[int(start * RATE / _HOP) : int(end * RATE / _HOP)] for start, end in runs]
    gaps = [after[0] - before[1] for before, after in pairwise(runs)]
    changes = [] if one_voice else _changes(frames, gaps)
    groups = list(pairwise([0, *changes, len(runs)]))
    voices = _voices([np.concatenate(frames[first:last]) for first, last in groups])
    for index, (first, last) in enumerate(groups[1:-1], 1):
        # A few digits can differ from the rest of a turn as much as another voice does.
        brief = sum(map(len, frames[first:last])) < BRIEF_FRAMES and min(gaps[first - 1], gaps[last - 1]) < HANDOVER
        if brief and voices[index - 1] == voices[index + 1]:
            voices[index] = voices[index - 1]
    voice_of = [voice for (first, last), voice in zip(groups, voices, strict=True) for _ in range(first, last)]
    cuts = [i + 1 for i, gap in enumerate(gaps) if gap > LONG_SILENCE or voice_of[i] != voice_of[i + 1]]
    stretches = []
    for first, last in pairwise([0, *cuts, len(runs)]):
        before = gaps[first - 1] / 2 if first else runs[0][0]
        after = gaps[last - 1] / 2 if last < len(runs) else len(samples) / RATE - runs[-1][1]
        start, end = runs[first][0] - min(MARGIN, before), runs[last - 1][1] + min(MARGIN, after)
        if sum(b - a for a, b in runs[first:last]) >= SHORTEST_SPEECH:
            stretches.append(
                Stretch(start, end, tuple(runs[first:last]), voice_of[first] if len(set(voices)) > 1 else None)
            )
    return stretches


def _speech_runs(samples: Samples) -> list[Run]:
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


def _cepstra(samples: Samples) -> Frames:
    """Mel cepstra over the telephone band, without the first, which is only loudness."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, (0, FRAME)), FRAME)[::_HOP]
    power = np.abs(np.fft.rfft(windows * np.hanning(FRAME).astype(np.float32))) ** 2
    mels = np.log1p(np.fft.rfftfreq(FRAME, 1 / RATE) / 700)
    centres = np.linspace(np.log1p(80 / 700), np.log1p(3700 / 700), _BANDS)
    bands = np.maximum(0, 1 - np.abs(mels[:, None] - centres) / (centres[1] - centres[0]))
    cosines = np.cos(np.pi / _BANDS * np.outer(np.arange(_BANDS) + 0.5, np.arange(1, _CEPSTRA + 1)))
    cepstra: Frames = np.log(power @ bands + 1e-6) @ cosines
    return cepstra


def _moments(frames: Frames) -> Frames:
    with_ones = np.column_stack([np.ones(len(frames)), frames])
    moments: Frames = with_ones.T @ with_ones
    return moments


def _misfit(moments: Frames) -> Frames:
    """The negative log-likelihood, less constants, of frames under their own Gaussian."""
    count = moments[..., 0, 0]
    mean = moments[..., 0, 1:] / count[..., None]
    covariance = moments[..., 1:, 1:] / count[..., None, None] - mean[..., :, None] * mean[..., None, :]
    misfit: Frames = count / 2 * np.linalg.slogdet(covariance + 0.1 * np.eye(_CEPSTRA))[1]
    return misfit


def _changes(frames: list[Frames], gaps: list[float]) -> list[int]:
    """The runs at which a new voice begins: the best split into Gaussians, by dynamic programming."""
    totals = np.cumsum([np.zeros((_CEPSTRA + 1, _CEPSTRA + 1)), *map(_moments, frames)], axis=0)
    # People hand over in the longer pauses.
    prices = np.array([0.0, *(CHANGE_PRICE * (1 - 0.6 * min(gap, 0.8)) for gap in gaps)])
    best, came_from = np.zeros(len(frames) + 1), [0] * (len(frames) + 1)
    for end in range(1, len(frames) + 1):
        spans = totals[end] - totals[:end]
        costs = best[:end] + prices[:end] + _misfit(spans)
        costs[1:][spans[1:, 0, 0] < SHORTEST_TURN_FRAMES] = np.inf
        came_from[end] = int(costs.argmin())
        best[end] = costs.min() + (1e9 if spans[came_from[end], 0, 0] < SHORTEST_TURN_FRAMES else 0)
    changes, end = [], came_from[-1]
    while end:
        changes.append(end)
        end = came_from[end]
    return changes[::-1]


def _voices(segments: list[Frames]) -> list[int]:
    """Merges the most alike segments until two voices are left, or one if those two are alike as well."""
    clusters: dict[tuple[int, ...], Frames] = {(index,): _moments(frames) for index, frames in enumerate(segments)}
    while len(clusters) > 1:
        distance, a, b = min((_distance(clusters[a], clusters[b]), a, b) for a, b in combinations(clusters, 2))
        if len(clusters) == 2 and distance > OTHER_VOICE:
            break
        clusters[a + b] = clusters.pop(a) + clusters.pop(b)
    first = next(members for members in clusters if 0 in members)
    return [int(index not in first) for index in range(len(segments))]


def _distance(one: Frames, other: Frames) -> float:
    """How much worse one Gaussian fits than two, a frame, less what a short segment's own words would explain."""
    counts = np.array([one[0, 0], other[0, 0]])
    loss = _misfit(one + other) - _misfit(one) - _misfit(other) - _PARAMETERS / 2
    return float(loss / -(counts * np.log(counts / counts.sum())).sum() - _FRAMES_OF_A_FEW_WORDS / counts.min())
