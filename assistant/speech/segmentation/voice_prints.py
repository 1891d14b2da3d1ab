"""Computes voice prints (speaker embeddings) for any span of speech, with a small network from `training/`."""

from functools import cache, cached_property
from pathlib import Path

import numpy as np

from assistant.speech.audio.samples import RATE, Floats, Run, Samples
from assistant.speech.audio.spectrum import HOP, decibels_of, spectrum

WEIGHTS = Path(__file__).with_name("voice-prints.npz")
DILATIONS = (1, 2, 3, 1)

_CHUNK_FRAMES, _SHRINKAGE = 20, 0.3


class VoicePrints:
    def __init__(self, samples: Samples) -> None:
        weights, x = _weights(), spectrum(samples)
        self._decibels = decibels_of(x)
        for layer, dilation in enumerate(DILATIONS):
            x = np.maximum(convolved(x, weights[f"{layer}.weight"], dilation) + weights[f"{layer}.bias"], 0)
        x = convolved(x, weights[f"{len(DILATIONS)}.weight"]) + weights[f"{len(DILATIONS)}.bias"]
        self._sums = np.cumsum(np.pad(x, ((1, 0), (0, 0))), axis=0)

    def of(self, span: Run) -> Floats:
        """Returns a span's print.

        Prints of several spans can be added up, and only the direction identifies the voice.
        """
        first, last = (min(len(self._sums) - 1, round(time * RATE / HOP)) for time in span)
        total: Floats = self._sums[last] - self._sums[first]
        return total

    @cached_property
    def whitening(self) -> Floats:
        """Returns a matrix that makes prints better at telling this recording's voices apart.

        Two consecutive chunks are nearly always one person's. So the directions in which they differ come from the
        words, and the matrix scales those down.
        """
        count = len(self._decibels) // _CHUNK_FRAMES
        chunks = np.diff(self._sums[: count * _CHUNK_FRAMES + 1 : _CHUNK_FRAMES], axis=0)
        levels = self._decibels[: count * _CHUNK_FRAMES].reshape(count, _CHUNK_FRAMES).mean(axis=1)
        steps = np.diff(chunks[levels > np.percentile(levels, 30)], axis=0) if count > 2 else chunks[:0]
        spread, size = steps.T @ steps, chunks.shape[1]
        values, axes = np.linalg.eigh(spread + (_SHRINKAGE * np.trace(spread) / size + 1e-6) * np.eye(size))
        matrix: Floats = axes / np.sqrt(values / values.mean())
        return matrix


def convolved(x: Floats, kernel: Floats, dilation: int = 1) -> Floats:
    """Applies a 1-D convolution. `x` is frames × inputs, and `kernel` is outputs × inputs × taps."""
    reach = kernel.shape[2] // 2 * dilation
    padded = np.pad(x, ((reach, reach), (0, 0)))
    shifted = np.hstack([padded[tap : tap + len(x)] for tap in range(0, 2 * reach + 1, dilation)])
    return shifted @ kernel.transpose(2, 1, 0).reshape(-1, len(kernel))


@cache
def _weights() -> dict[str, Floats]:
    return {name: array.astype(np.float32) for name, array in np.load(WEIGHTS).items()}
