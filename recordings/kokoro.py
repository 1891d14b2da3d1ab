"""Kokoro, the most natural of the synthesisers. Any of its voices, or a blend, can speak Italian."""

import json
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

from assistant.speech.audio.samples import Samples

FOLDER = Path(__file__).parent.parent / "benchmarks" / ".work" / "kokoro"
RATE = 24_000


def speak(text: str, voice: str) -> Samples:
    """`voice` is a name, or a blend such as `am_adam*0.6+if_sara*0.4`, then perhaps a pace: `@1.2`."""
    session, vocabulary = _model()
    command = ["espeak-ng", "-q", "-v", "it", "--ipa", "--stdin"]
    clauses = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout.split("\n")
    phonemes = ", ".join(filter(None, map(str.strip, clauses))) + (text[-1] if text[-1] in ",.:?" else ",")
    tokens = [vocabulary[phoneme] for phoneme in phonemes if phoneme in vocabulary]
    blend, _, pace = voice.partition("@")
    shares = (part.partition("*") for part in blend.split("+"))
    style = sum(
        np.fromfile(FOLDER / f"{name}.bin", np.float32).reshape(-1, 256)[[len(tokens) - 1]] * float(share or 1)
        for name, _, share in shares
    )
    speed = np.array([float(pace or 1)], np.float32)
    inputs = {"input_ids": np.array([[0, *tokens, 0]]), "style": style, "speed": speed}
    samples: Samples = session.run(None, inputs)[0].ravel() / 2
    return samples


@cache
def _model() -> tuple[Any, dict[str, int]]:
    model = onnx.load(FOLDER / "model_quantized.onnx")
    stored = {tensor.name: tensor for tensor in model.graph.initializer}
    nodes = [new for node in model.graph.node for new in _as_matrix_product(node, stored)]
    del model.graph.node[:]
    model.graph.node.extend(nodes)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    return session, json.loads((FOLDER / "tokenizer.json").read_text("utf-8"))["model"]["vocab"]


def _as_matrix_product(node: onnx.NodeProto, stored: dict[str, onnx.TensorProto]) -> Iterator[onnx.NodeProto]:
    """The same sums as an integer convolution, in a form for which ONNX Runtime has much faster code."""
    shape = {attribute.name: helper.get_attribute_value(attribute) for attribute in node.attribute}
    if node.op_type != "ConvInteger" or shape["strides"] != [1] or shape["group"] != 1:
        yield node
        return
    signal, kernel, signal_zero, kernel_zero = node.input
    weights, zero = (
        (numpy_helper.to_array(stored[name]).astype(int) - 128).astype(np.int8) for name in (kernel, kernel_zero)
    )
    made: list[onnx.NodeProto] = []

    def op(kind: str, *inputs: Any, **attributes: Any) -> str:
        names = [
            x if isinstance(x, str) else op("Constant", value=numpy_helper.from_array(np.array(x))) for x in inputs
        ]
        made.append(helper.make_node(kind, names, [f"{node.name}.{len(made)}"], **attributes))
        return str(made[-1].output[0])

    (before, after), (step,), taps = shape["pads"], shape["dilations"], weights.shape[2]
    padded = op("Pad", op("Transpose", signal, perm=[0, 2, 1]), [0, before, 0, 0, after, 0], signal_zero)
    shifted = [op("Slice", padded, [tap * step], [(tap + 1 - taps) * step or 2**31], [1]) for tap in range(taps)]
    matrix = weights.transpose(2, 1, 0).reshape(-1, len(weights))
    product = op("MatMulInteger", op("Concat", *shifted, axis=2), matrix, signal_zero, zero)
    yield from made
    yield helper.make_node("Transpose", [product], list(node.output), perm=[0, 2, 1])
