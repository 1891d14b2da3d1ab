"""Runs Whisper's encoder as one ONNX graph for each layer, so that the phone head can read the middle layers."""

from typing import Any

import numpy as np
from faster_whisper.feature_extractor import FeatureExtractor

from assistant.model_files.onnx_graph import HEAD_SIZE, Arrays, Graph
from assistant.speech.acoustic.phone_head import side_by_side
from assistant.speech.acoustic.whisper.weights import Weights
from assistant.speech.audio.samples import RATE, Floats, Samples

TRAILING_SILENCE, LONG_SILENCE = 0.5, 10.0
"""The seconds of silence that are added to the speech. Whisper itself pads every window to 30 s, which would be most of
the work. The short silence is enough to score a formula, but free speech is transcribed much better with the long one.
"""
LAYERS_READ = (7 / 12, 10 / 12, 1.0)
"""The layers that the phone head reads, as fractions of the encoder's depth."""
LARGEST_INPUT = 8.0
"""The head's inputs are clipped to this, because a few of the encoder's values are a hundred times the rest."""


class Encoder:
    frames_a_row = 1

    def __init__(self, weights: Weights, threads: int) -> None:
        self._positions = weights["position_encodings/encodings"]
        self._features = FeatureExtractor(feature_size=weights.shape("conv1/weight")[1])
        heads = self._positions.shape[1] // HEAD_SIZE
        self._stem = _stem(Graph(weights, 0), weights).session(threads)
        self._layers = [_layer(Graph(weights, heads), n).session(threads) for n in range(weights.depth)]
        last = Graph(weights, 0)
        last.output("y", last.norm(last.input("x"), ""))
        self._norm = last.session(1)

    def layers(self, speech: Samples, silence: float = TRAILING_SILENCE) -> list[Floats]:
        """Returns each layer's output for up to 30 s of speech, with a row for each 20 ms."""
        mels = self._features(np.pad(speech, (0, int(silence * RATE))))
        x = _run(self._stem, mels[None, :, : 2 * len(self._positions)])
        found = [x + self._positions[: len(x)]]
        for layer in self._layers:
            found.append(_run(layer, found[-1]))
        return found[1:]

    def head_input(self, layers: list[Floats]) -> Floats:
        read = (layers[round(share * len(layers)) - 1] for share in LAYERS_READ)
        return side_by_side(np.clip(x, -LARGEST_INPUT, LARGEST_INPUT) for x in read)

    def for_the_decoder(self, layers: list[Floats]) -> Floats:
        return _run(self._norm, layers[-1])


def _run(session: Any, x: Floats) -> Floats:
    y: Floats = session.run(None, {"x": x})[0]
    return y


def _stem(g: Graph, weights: Arrays) -> Graph:
    x = g.input("x")
    for stride in (1, 2):
        kernel, bias = (g.constant(weights[f"conv{stride}/{part}"]) for part in ("weight", "bias"))
        x = g.op("Gelu", g.op("Conv", x, kernel, bias, pads=[1, 1], strides=[stride]))
    g.output("y", g.op("Transpose", g.op("Squeeze", x, g.constant(np.array([0])))))
    return g


def _layer(g: Graph, layer: int) -> Graph:
    x, name = g.input("x"), f"layer_{layer}/self_attention"
    x = g.op(
        "Add", x, g.linear(g.attended(*g.split(g.linear(g.norm(x, name), f"{name}/linear_0"), 3)), f"{name}/linear_1")
    )
    name = f"layer_{layer}/ffn"
    inner = g.op("Gelu", g.linear(g.norm(x, name), f"{name}/linear_0"))
    g.output("y", g.op("Add", x, g.linear(inner, f"{name}/linear_1")))
    return g
