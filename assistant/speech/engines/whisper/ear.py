"""Reads phones straight from Whisper's encoder, frame by frame.

The decoder guesses from context and skips what it finds dull. This small network (see `training/`) knows sounds and
no words, and a reading must account for every sound that it hears.
"""

from pathlib import Path

import numpy as np

from assistant.speech.engines.whisper.decoder import FRAME_SECONDS
from assistant.speech.grammar.phone_costs import Floats, Sounds

WEIGHTS = Path(__file__).with_name("phones-base.npz")
CLEAR_SILENCE = 6.0

_LAYERS = 3


class Ear:
    def __init__(self) -> None:
        self._weights = {name: array.astype(np.float32) for name, array in np.load(WEIGHTS).items()}

    def listen(self, encoded: Floats, start: float) -> Sounds:
        scores = self._scores(encoded)
        costs = scores.max(axis=1, keepdims=True) - scores
        # Of a run of plain silence only every fourth frame is kept, which shortens every later sum.
        silent = costs[:, 1:].min(axis=1) > CLEAR_SILENCE
        kept = ~(silent & np.roll(silent, 1)) | (np.arange(len(costs)) % 4 == 0)
        return Sounds.of(costs[kept].T, start + np.flatnonzero(kept) * FRAME_SECONDS)

    def _scores(self, encoded: Floats) -> Floats:
        x: Floats = (encoded - self._weights["mean"]) / self._weights["spread"]
        for layer in range(_LAYERS):
            kernel = self._weights[f"weight{layer}"]
            width = kernel.shape[2]
            padded = np.pad(np.maximum(x, 0) if layer else x, ((width // 2, width // 2), (0, 0)))
            shifted = np.hstack([padded[tap : tap + len(x)] for tap in range(width)])
            x = shifted @ kernel.transpose(2, 1, 0).reshape(-1, len(kernel)) + self._weights[f"bias{layer}"]
        return x
