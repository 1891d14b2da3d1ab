"""Runs the phone head: a small network, trained with a CTC loss, that scores phones from Whisper's encoder.

Whisper's decoder guesses from context and may skip words. The head (see `training/`) knows sounds and no words, so a
reading must account for every sound that it hears. It also detects a word that is cut short or spoken over.
"""

import re
from pathlib import Path

import numpy as np

from assistant.model_files.onnx_graph import Graph
from assistant.speech.audio.samples import Floats

LAYERS_READ = (7 / 12, 10 / 12, 1.0)
"""The encoder layers that the head reads, as fractions of the encoder's depth."""
LARGEST_INPUT = 8.0
"""Inputs are clipped to this, because a few of the encoder's values are a hundred times the rest."""


def head_input(layers: list[Floats]) -> Floats:
    clipped = (np.clip(layers[round(share * len(layers)) - 1], -LARGEST_INPUT, LARGEST_INPUT) for share in LAYERS_READ)
    return np.hstack([(x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5) for x in clipped])


class PhoneHead:
    def __init__(self, file: Path, threads: int) -> None:
        self._session = _network(_stored(file)).session(threads)

    def scores(self, layers: list[Floats]) -> Floats:
        """Returns each frame's phone scores, followed by the log-odds of a cut word and of overlapping speech."""
        scores: Floats = self._session.run(None, {"x": head_input(layers)})[0]
        return scores


def _stored(file: Path) -> dict[str, Floats]:
    """Loads the head's weights, and names them in the same way as Whisper's."""
    return {re.sub(r"\.(?=weight|bias)", "/", name): array.astype(np.float32) for name, array in np.load(file).items()}


def _network(weights: dict[str, Floats]) -> Graph:
    g = Graph(weights, 0)

    def normal(x: str, width: int) -> str:
        return g.op("LayerNormalization", x, g.constant(np.ones(width, np.float32)))

    def exactly(x: str, name: str) -> str:
        """Adds a linear layer that is not quantised.

        The first layer's inputs vary too much in size for 8 bits, and the last layer is small.
        """
        return g.op("Gemm", x, *(g.constant(weights[f"{name}/{part}"]) for part in ("weight", "bias")), transB=1)

    width, x = len(weights["first/weight"]), exactly(g.input("x"), "first")
    for block, taps in enumerate(weights["taps"]):
        x = g.op(
            "Add",
            x,
            g.linear(
                g.op("Relu", g.linear(_depthwise_convolution(g, normal(x, width), taps), f"up.{block}")),
                f"down.{block}",
            ),
        )
    g.output("scores", exactly(normal(x, width), "last"))
    return g


def _depthwise_convolution(g: Graph, x: str, taps: Floats) -> str:
    """Mixes each channel with the same channel in the neighbouring frames."""
    first = g.constant(np.array([0]))
    channels, kernel = g.op("Unsqueeze", g.op("Transpose", x), first), g.constant(taps.T[:, None].copy())
    mixed = g.op("Conv", channels, kernel, group=taps.shape[1], pads=[len(taps) // 2] * 2)
    return g.op("Transpose", g.op("Squeeze", mixed, first))
