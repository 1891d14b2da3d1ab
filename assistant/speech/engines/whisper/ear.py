"""Reads phones from a tuned copy of Whisper's encoder, frame by frame, and notices a word that is cut or covered.

The decoder guesses from context and skips what it finds dull. The ear (see `training/`) knows sounds and no words,
and a reading must account for every sound that it hears.
"""

import re
from pathlib import Path

import numpy as np

from assistant.speech.audio.samples import RATE, Floats, Samples
from assistant.speech.engines.whisper.encoder import FRAME_SECONDS, Encoder
from assistant.speech.engines.whisper.onnx_graph import Graph
from assistant.speech.engines.whisper.weights import Tuned, Weights
from phrasebook.italian.sounds import PHONES

TUNING = Path(__file__).with_name("encoder-base.npz")
"""What makes the ear's copy of the encoder hear through a telephone, and in a cab."""
WEIGHTS = [Path(__file__).with_name(f"phones-base-{number}.npz") for number in (1, 2, 3)]
"""Three networks, fitted apart. Each is sure of some sounds that are not there, but seldom of the same ones."""
LAYERS = (4, 6)
"""Those of the encoder that it reads."""
LOUDEST = 8.0
"""A few of the encoder's values are a hundred times the rest, and would drown them."""


def ear_input(layers: list[Floats]) -> Floats:
    """What the ear's first steps make of the encoder's layers, for training."""
    clipped = (np.clip(layers[layer - 1], -LOUDEST, LOUDEST) for layer in LAYERS)
    return np.hstack([(x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5) for x in clipped])


class Ear:
    def __init__(self, model: Path, threads: int = 1) -> None:
        self._encoder = Encoder(Tuned(Weights(model, "encoder"), TUNING), threads)
        self._sessions = [_network(_stored(file)).session(threads) for file in WEIGHTS]

    def listen(self, speech: Samples) -> tuple[Floats, Floats]:
        """For each frame: a score for each phone, and the log-odds that a word is cut, and that it is covered."""
        scores = self.read(self._encoder.layers(speech))[: round(len(speech) / RATE / FRAME_SECONDS)]
        return scores[:, : len(PHONES)], scores[:, len(PHONES) :]

    def read(self, layers: list[Floats]) -> Floats:
        feeds = {f"layer{layer}": layers[layer - 1] for layer in LAYERS}
        scores: Floats = np.mean([session.run(None, feeds)[0] for session in self._sessions], axis=0)
        return scores


def _stored(file: Path) -> dict[str, Floats]:
    """Named as Whisper's weights are."""
    return {re.sub(r"\.(?=weight|bias)", "/", name): array.astype(np.float32) for name, array in np.load(file).items()}


def _network(weights: dict[str, Floats]) -> Graph:
    g = Graph(weights, 0)

    def normal(x: str, width: int) -> str:
        return g.op("LayerNormalization", x, g.constant(np.ones(width, np.float32)))

    def exactly(x: str, name: str) -> str:
        """In floats: the first layer's inputs differ too much in size for 8 bits, and the last one's sums are few."""
        return g.op("Gemm", x, *(g.constant(weights[f"{name}/{part}"]) for part in ("weight", "bias")), transB=1)

    width, inputs = weights["first/weight"].shape
    limits = [g.constant(np.array(limit, np.float32)) for limit in (-LOUDEST, LOUDEST)]
    read = [normal(g.op("Clip", g.input(f"layer{layer}"), *limits), inputs // len(LAYERS)) for layer in LAYERS]
    x = exactly(g.op("Concat", *read, axis=1), "first")
    for block, taps in enumerate(weights["taps"]):
        x = g.op(
            "Add",
            x,
            g.linear(g.op("Relu", g.linear(_mixed(g, normal(x, width), taps), f"up.{block}")), f"down.{block}"),
        )
    g.output("scores", exactly(normal(x, width), "last"))
    return g


def _mixed(g: Graph, x: str, taps: Floats) -> str:
    """Each channel, with itself in the frames around."""
    first = g.constant(np.array([0]))
    channels, kernel = g.op("Unsqueeze", g.op("Transpose", x), first), g.constant(taps.T[:, None].copy())
    mixed = g.op("Conv", channels, kernel, group=taps.shape[1], pads=[len(taps) // 2] * 2)
    return g.op("Transpose", g.op("Squeeze", mixed, first))
