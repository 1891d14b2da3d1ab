"""Whisper's encoder as ONNX graphs, a layer each, so that the ear can read the middle ones."""

from typing import Any

import numpy as np
from faster_whisper.feature_extractor import FeatureExtractor

from assistant.speech.audio.samples import RATE, Floats, Samples
from assistant.speech.engines.whisper.onnx_graph import HEAD_SIZE, Arrays, Graph

FRAME_SECONDS = 0.02
DEPTH = 6
_TRAILING_SILENCE = 0.5
"""Whisper pads every window to 30 s. That would be most of the work, and the ear has learnt to do without."""
_FEATURES = FeatureExtractor()


class Encoder:
    def __init__(self, weights: Arrays, threads: int) -> None:
        self._positions = weights["position_encodings/encodings"]
        width = self._positions.shape[1]
        self._stem = _stem(Graph(weights, 0), weights).session(threads)
        self._layers = [_layer(Graph(weights, width // HEAD_SIZE), n).session(threads) for n in range(DEPTH)]
        last = Graph(weights, 0)
        last.output("y", last.norm(last.input("x"), ""))
        self._norm = last.session(1)

    def layers(self, speech: Samples) -> list[Floats]:
        """What each layer makes of up to 30 s of speech: a row for each 20 ms."""
        x = _run(self._stem, mels(speech)[None, :, : 2 * len(self._positions)])
        found = [x + self._positions[: len(x)]]
        for layer in self._layers:
            found.append(_run(layer, found[-1]))
        return found[1:]

    def for_the_decoder(self, speech: Samples) -> Floats:
        return _run(self._norm, self.layers(speech)[-1])


def mels(speech: Samples) -> Floats:
    """What the encoder is given: a column for each 10 ms."""
    found: Floats = _FEATURES(np.pad(speech, (0, int(_TRAILING_SILENCE * RATE))))
    return found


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
