"""Runs Parakeet's FastConformer encoder as one ONNX graph for each layer, so that the phone head can read several."""

import numpy as np
from faster_whisper.feature_extractor import FeatureExtractor
from numpy.lib.stride_tricks import sliding_window_view
from onnx import TensorProto

from assistant.model_files.onnx_graph import Graph
from assistant.speech.acoustic.parakeet.weights import Weights
from assistant.speech.acoustic.phone_head import side_by_side
from assistant.speech.audio.samples import RATE, Floats, Samples

MEL_BINS, FFT_SIZE, WINDOW, HOP = 128, 512, 400, 160
PRE_EMPHASIS = 0.97
FEWEST_SAMPLES = 16 * HOP
FARTHEST = 200
"""Each distance up to so many rows, or 16 s, is projected once at loading. Few segments hold a longer one."""
LAYERS_READ = (6, 19, 22)
"""The layers that the phone head reads, counted from 1. The late ones tell phones best, and an early one shows cuts."""
_MEL_FILTERS = FeatureExtractor.get_mel_filters(RATE, FFT_SIZE, MEL_BINS).T.astype(np.float32)


class Encoder:
    frames_a_row = 4

    def __init__(self, weights: Weights, threads: int) -> None:
        self._heads, size = weights.shapes["encoder.layers.0.self_attn.bias_u"]
        encodings = _distance_encodings(self._heads * size)
        self._stem = _stem(weights).session(threads)
        self._layers = [_Layer(weights, number, encodings).graph().session(threads) for number in range(weights.depth)]

    def layers(self, speech: Samples) -> list[Floats]:
        """Returns each layer's output, with a row for each 80 ms."""
        found: list[Floats] = self._stem.run(None, {"x": _log_mels(speech)[None, None]})
        frames = np.arange(len(found[0]))
        offsets = np.tile(frames[-1] - frames[:, None] + frames, (self._heads, 1, 1))
        distances = np.clip(np.arange(frames[-1], -len(frames), -1), -FARTHEST, FARTHEST)
        positions = {"distances": FARTHEST + distances, "offsets": offsets}
        for layer in self._layers:
            found += layer.run(None, {"x": found[-1]} | positions)
        return found[1:]

    def head_input(self, layers: list[Floats]) -> Floats:
        return side_by_side(layers[number - 1] for number in LAYERS_READ)


def _log_mels(speech: Samples) -> Floats:
    """Returns the log-mel spectrum as in Parakeet's training, with each bin normalised over the whole segment."""
    speech = np.pad(speech, (0, max(0, FEWEST_SAMPLES - len(speech))))
    emphasised = np.pad(speech - PRE_EMPHASIS * np.pad(speech[:-1], (1, 0)), WINDOW // 2)
    frames = sliding_window_view(emphasised, WINDOW)[::HOP][: len(speech) // HOP]
    power = np.abs(np.fft.rfft(frames * np.hanning(WINDOW).astype(np.float32), FFT_SIZE)) ** 2
    mels = np.log(power @ _MEL_FILTERS + 2**-24)
    normalised: Floats = ((mels - mels.mean(axis=0)) / (mels.std(axis=0, ddof=1) + 1e-5)).astype(np.float32)
    return normalised


def _distance_encodings(width: int) -> Floats:
    """Returns the sinusoidal encoding of each distance between two rows, from the most negative."""
    angles = np.arange(-FARTHEST, FARTHEST + 1)[:, None] / 10_000 ** (np.arange(0, width, 2) / width)
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(-1, width).astype(np.float32)


def _stem(weights: Weights) -> Graph:
    """Builds the three convolutions that each halve the frame rate."""
    g = Graph(weights, 0)

    def parameters(name: str) -> list[str]:
        return [g.constant(weights[f"encoder.subsampling.{name}.{part}"]) for part in ("weight", "bias")]

    def halved(x: str, layer: int, groups: int) -> str:
        return g.op("Conv", x, *parameters(f"layers.{layer}"), group=groups, pads=[1] * 4, strides=[2, 2])

    x, channels = g.op("Relu", halved(g.input("x"), 0, 1)), len(weights["encoder.subsampling.layers.0.bias"])
    for layer in (2, 5):
        x = g.op("Relu", g.op("Conv", halved(x, layer, channels), *parameters(f"layers.{layer + 1}")))
    rows = g.op("Flatten", g.op("Transpose", x, perm=[2, 0, 1, 3]))
    g.output("y", g.exact_linear(rows, "encoder.subsampling.linear.weight", "encoder.subsampling.linear.bias"))
    return g


class _Layer:
    """Builds one Conformer block."""

    def __init__(self, weights: Weights, number: int, distance_encodings: Floats) -> None:
        self._weights, self._prefix = weights, f"encoder.layers.{number}."
        rounded, scales = weights.quantised(f"{self._prefix}self_attn.relative_k_proj.weight")
        self._distances = (distance_encodings @ rounded.astype(np.float32) * scales).astype(np.float16)
        self._g = Graph(weights, len(self._array("self_attn.bias_u")))

    def graph(self) -> Graph:
        g = self._g
        x = g.input("x")
        x = g.op("Add", x, self._half_feed_forward(x, "feed_forward1"))
        x = g.op("Add", x, self._attention(self._norm(x, "self_att")))
        x = g.op("Add", x, self._convolution(self._norm(x, "conv")))
        x = g.op("Add", x, self._half_feed_forward(x, "feed_forward2"))
        g.output("y", self._norm(x, "out"))
        return g

    def _half_feed_forward(self, x: str, name: str) -> str:
        inner = self._swish(self._product(self._norm(x, name), f"{name}.linear1"))
        return self._product(inner, f"{name}.linear2", factor=0.5)

    def _attention(self, x: str) -> str:
        """Scores each pair of frames by their content and by the distance between them, as Transformer-XL does."""
        g = self._g
        query, keys, values = (g.by_head(self._product(x, f"self_attn.{part}_proj")) for part in "qkv")
        halves = g.op("Gather", g.constant(self._distances), g.input("distances", whole=True))
        distances = g.by_head(g.op("Cast", halves, to=TensorProto.FLOAT))

        def scores(bias_name: str, against: str) -> str:
            bias = self._array(f"self_attn.{bias_name}")
            return g.scaled(g.op("Add", query, g.constant(bias[:, None])), against, bias.shape[1], transB=1)

        by_distance = g.op("GatherElements", scores("bias_v", distances), g.input("offsets", whole=True), axis=2)
        shares = g.op("Softmax", g.op("Add", scores("bias_u", keys), by_distance))
        return self._product(g.joined(g.op("MatMul", shares, values)), "self_attn.o_proj")

    def _convolution(self, x: str) -> str:
        g = self._g
        signal, gate = g.split(self._product(x, "conv.pointwise_conv1"), 2)
        # The batch normalisation is folded into the kernel.
        scale = self._array("conv.norm.weight") / np.sqrt(self._array("conv.norm.running_var") + 1e-5)
        shift = self._array("conv.norm.bias") - scale * self._array("conv.norm.running_mean")
        taps = self._array("conv.depthwise_conv.weight")[:, 0].T * scale
        mixed = g.depthwise_convolution(g.op("Mul", signal, g.op("Sigmoid", gate)), taps)
        return self._product(self._swish(g.op("Add", mixed, g.constant(shift))), "conv.pointwise_conv2")

    def _norm(self, x: str, name: str) -> str:
        parts = (self._g.constant(self._array(f"norm_{name}.{part}")) for part in ("weight", "bias"))
        return self._g.op("LayerNormalization", x, *parts)

    def _product(self, x: str, name: str, factor: float = 1.0) -> str:
        matrix = self._weights.quantised(f"{self._prefix}{name}.weight")
        return self._g.product(x, matrix._replace(scales=matrix.scales * factor))

    def _swish(self, x: str) -> str:
        return self._g.op("QuickGelu", x, alpha=1.0, domain="com.microsoft")

    def _array(self, name: str) -> Floats:
        return self._weights[self._prefix + name]
