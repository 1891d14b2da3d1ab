"""Runs the phone head: a small network, trained with a CTC loss, that scores phones from a speech model's encoder.

The model's own decoder guesses from context and may skip words. The head (see `training/`) knows sounds and no words,
so a reading must account for every sound that it hears. It also detects a word that is cut short or spoken over.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from assistant.model_files.onnx_graph import Graph
from assistant.speech.acoustic.emissions import FRAME_SECONDS
from assistant.speech.audio.samples import RATE, Floats, Samples
from phrasebook.italian.phonetics import PHONES


def side_by_side(layers: Iterable[Floats]) -> Floats:
    """Joins some of an encoder's layers into the head's input, with each row of each layer normalised."""
    return np.hstack([(x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5) for x in layers])


class PhoneHead:
    def __init__(self, file: Path, threads: int) -> None:
        self._session = _network(_stored(file)).session(threads)

    def scores(self, head_input: Floats, speech: Samples) -> tuple[Floats, Floats]:
        """Returns, for each frame of the speech, the phones' scores and the log-odds of a cut and of an overlap."""
        scores = self._session.run(None, {"x": head_input})[0][: round(len(speech) / RATE / FRAME_SECONDS)]
        return scores[:, : len(PHONES)], scores[:, len(PHONES) :]


def _stored(file: Path) -> dict[str, Floats]:
    """Loads the head's weights, and names them as `Graph.linear` expects."""
    return {re.sub(r"\.(?=weight|bias)", "/", name): array.astype(np.float32) for name, array in np.load(file).items()}


def _network(weights: dict[str, Floats]) -> Graph:
    g = Graph(weights, 0)

    def normal(x: str, width: int) -> str:
        return g.op("LayerNormalization", x, g.constant(np.ones(width, np.float32)))

    def exactly(x: str, name: str) -> str:
        """Adds a linear layer that is not quantised.

        The first layer's inputs vary too much in size for 8 bits, and the last layer is small.
        """
        return g.exact_linear(x, f"{name}/weight", f"{name}/bias")

    width, x = weights["taps"].shape[2], exactly(g.input("x"), "first")
    if "upsampling/weight" in weights:  # Each of the encoder's rows covers several frames.
        x = g.op("Reshape", exactly(g.op("Relu", x), "upsampling"), g.constant(np.array([-1, width])))
    for block, taps in enumerate(weights["taps"]):
        inner = g.op("Relu", g.linear(g.depthwise_convolution(normal(x, width), taps), f"up.{block}"))
        x = g.op("Add", x, g.linear(inner, f"down.{block}"))
    g.output("scores", exactly(normal(x, width), "last"))
    return g
