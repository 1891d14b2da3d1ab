"""Reads phones straight from Whisper's encoder, frame by frame, and notices a word that is cut or covered.

The decoder guesses from context and skips what it finds dull. This small network (see `training/`) knows sounds and
no words, and a reading must account for every sound that it hears.
"""

from pathlib import Path

import numpy as np

from assistant.speech.audio.samples import Floats
from phrasebook.italian.sounds import PHONES

WEIGHTS = Path(__file__).with_name("phones-base.npz")
LAYERS = (4, 6)
"""Those of the encoder that it reads."""


def ear_input(layers: list[Floats]) -> Floats:
    """A few of the encoder's values are a hundred times the rest, and would drown them."""
    return np.hstack([_normal(np.clip(layers[layer - 1], -8, 8)) for layer in LAYERS])


class Ear:
    def __init__(self) -> None:
        self._weights = {name: array.astype(np.float32) for name, array in np.load(WEIGHTS).items()}

    def listen(self, layers: list[Floats]) -> tuple[Floats, Floats]:
        """For each frame: a score for each phone, and the log-odds that a word is cut, and that it is covered."""
        x = self._linear(ear_input(layers), "first")
        for block, taps in enumerate(self._weights["taps"]):
            padded = np.pad(_normal(x), ((len(taps) // 2,) * 2, (0, 0)))
            mixed = np.sum([padded[tap : tap + len(x)] * weights for tap, weights in enumerate(taps)], axis=0)
            x = x + self._linear(np.maximum(self._linear(mixed, f"up.{block}"), 0), f"down.{block}")
        scores = self._linear(_normal(x), "last")
        return scores[:, : len(PHONES)], scores[:, len(PHONES) :]

    def _linear(self, x: Floats, name: str) -> Floats:
        y: Floats = x @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]
        return y


def _normal(x: Floats) -> Floats:
    normal: Floats = (x - x.mean(axis=1, keepdims=True)) / np.sqrt(x.var(axis=1, keepdims=True) + 1e-5)
    return normal
