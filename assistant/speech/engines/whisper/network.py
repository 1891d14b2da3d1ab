"""Whisper's decoder as an ONNX graph that advances a whole tree of texts in one pass.

faster-whisper scores one whole sentence a call, and recomputes the audio's keys each time. Rival readings share
nearly all their tokens, so here each token is computed once and attends only to its own ancestors.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from assistant.speech.engines.whisper.weights import Weights
from assistant.speech.grammar.phone_costs import Floats

HEAD_SIZE = 64
_LARGEST_WEIGHT = 63
"""One bit is left spare, or the sums would overflow on processors without VNNI."""


class Network:
    def __init__(
        self, weights: Weights, vocabulary: NDArray[np.intp], timing_heads: Sequence[Sequence[int]], threads: int
    ) -> None:
        self.embeddings = weights["embeddings/weight"].astype(np.float16)
        self.positions = weights["position_encodings/encodings"]
        self.heads = self.embeddings.shape[1] // HEAD_SIZE
        self.layers = next(n for n in range(100) if f"layer_{n}/ffn/linear_0/weight" not in weights)
        self._memory = _memory(_Graph(weights, self.heads), self.layers).session(threads)
        self._step = _step(_Graph(weights, self.heads), self.layers, timing_heads).session(threads)
        scores = _Graph(weights, self.heads)
        scores.output("logits", scores.product(scores.input("hidden"), self.embeddings[vocabulary].astype(np.float32)))
        self._scores = scores.session(threads)

    def memory(self, encoded: Floats) -> dict[str, Floats]:
        """The keys and values of the audio, for every layer."""
        names = [output.name for output in self._memory.get_outputs()]
        return dict(zip(names, self._memory.run(None, {"audio": encoded}), strict=True))

    def step(self, inputs: Floats, past: Floats, mask: Floats, memory: dict[str, Floats]) -> list[Floats]:
        """For each new token: its final state, where in the audio it looks, and its keys and values.

        `past` is layers × 2 × heads × tokens × head size; `mask` is new tokens × (past and new tokens).
        """
        feeds = {f"past{layer}{part}": past[layer, part] for layer in range(self.layers) for part in (0, 1)}
        outputs: list[Floats] = self._step.run(None, {"x": inputs, "mask": mask, **feeds, **memory})
        return outputs

    def logits(self, hidden: Floats) -> Floats:
        logits: Floats = self._scores.run(None, {"hidden": hidden})[0]
        return logits


def _memory(g: "_Graph", layers: int) -> "_Graph":
    audio = g.input("audio")
    for layer in range(layers):
        keys, values = g.split(g.linear(audio, f"layer_{layer}/attention/linear_1"), 2)
        g.output(f"keys{layer}", g.op("Transpose", g.by_head(keys), perm=[0, 2, 1]))
        g.output(f"values{layer}", g.by_head(values))
    return g


def _step(g: "_Graph", layers: int, timing_heads: Sequence[Sequence[int]]) -> "_Graph":
    x, mask = g.input("x"), g.input("mask")
    present, looks = [], []
    for layer in range(layers):
        name = f"layer_{layer}/self_attention"
        query, *new = map(g.by_head, g.split(g.linear(g.norm(x, name), f"{name}/linear_0"), 3))
        present += new
        keys, values = (g.op("Concat", g.input(f"past{layer}{part}"), new[part], axis=1) for part in (0, 1))
        attention = g.op("Softmax", g.op("Add", g.scaled(query, keys, transB=1), mask))
        x = g.op("Add", x, g.linear(g.joined(g.op("MatMul", attention, values)), f"{name}/linear_1"))

        name = f"layer_{layer}/attention"
        query = g.by_head(g.linear(g.norm(x, name), f"{name}/linear_0"))
        attention = g.op("Softmax", g.scaled(query, g.input(f"keys{layer}")))
        heard = g.op("MatMul", attention, g.input(f"values{layer}"))
        x = g.op("Add", x, g.linear(g.joined(heard), f"{name}/linear_2"))
        looks += [g.op("Gather", attention, g.constant(np.array(h))) for at, h in timing_heads if at == layer]

        name = f"layer_{layer}/ffn"
        inner = g.op("Gelu", g.linear(g.norm(x, name), f"{name}/linear_0"))
        x = g.op("Add", x, g.linear(inner, f"{name}/linear_1"))
    g.output("hidden", g.norm(x, ""))
    g.output("look", g.op("Mean", *looks))
    g.output("present", g.op("Concat", *present, axis=0))
    return g


class _Graph:
    def __init__(self, weights: Weights, heads: int) -> None:
        self._weights, self._heads = weights, heads
        self._graph = helper.make_graph([], "decoder", [], [])

    def input(self, name: str) -> str:
        self._graph.input.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, None))
        return name

    def output(self, name: str, value: str) -> None:
        self._graph.node.append(helper.make_node("Identity", [value], [name]))
        self._graph.output.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, None))

    def constant(self, array: NDArray[Any]) -> str:
        name = f"constant{len(self._graph.initializer)}"
        self._graph.initializer.append(numpy_helper.from_array(array, name))
        return name

    def op(self, kind: str, *inputs: str, **attributes: Any) -> str:
        name = f"value{len(self._graph.node)}"
        self._graph.node.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def split(self, x: str, parts: int) -> list[str]:
        names = [f"value{len(self._graph.node)}.{part}" for part in range(parts)]
        self._graph.node.append(helper.make_node("Split", [x], names, axis=1, num_outputs=parts))
        return names

    def by_head(self, x: str) -> str:
        shape = self.constant(np.array([0, self._heads, HEAD_SIZE]))
        return self.op("Transpose", self.op("Reshape", x, shape), perm=[1, 0, 2])

    def joined(self, x: str) -> str:
        return self.op("Reshape", self.op("Transpose", x, perm=[1, 0, 2]), self.constant(np.array([0, -1])))

    def scaled(self, query: str, keys: str, **attributes: int) -> str:
        return self.op("FusedMatMul", query, keys, alpha=HEAD_SIZE**-0.5, domain="com.microsoft", **attributes)

    def norm(self, x: str, name: str) -> str:
        scale, shift = (self._weights[f"{name}/layer_norm/{part}".lstrip("/")] for part in ("gamma", "beta"))
        return self.op("LayerNormalization", x, self.constant(scale), self.constant(shift))

    def linear(self, x: str, name: str) -> str:
        return self.op(
            "Add", self.product(x, self._weights[f"{name}/weight"]), self.constant(self._weights[f"{name}/bias"])
        )

    def product(self, x: str, matrix: Floats) -> str:
        """In 8-bit integers. Each row of `x` is scaled by itself, so that a loud one does not blur the others."""
        scales = np.maximum(np.abs(matrix).max(axis=1), 1e-12) / _LARGEST_WEIGHT
        rounded = self.constant(np.rint(matrix / scales[:, None]).astype(np.int8).T)
        peaks = self.op("ReduceMax", self.op("Abs", x), self.constant(np.array([1])))
        product = self.op(
            "DynamicQuantizeMatMul", self.op("Div", x, peaks), rounded, self.constant(scales), domain="com.microsoft"
        )
        return self.op("Mul", product, peaks)

    def session(self, threads: int) -> Any:
        versions = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(self._graph, opset_imports=versions, ir_version=9)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.enable_mem_pattern = options.enable_cpu_mem_arena = False
        options.log_severity_level = 4  # Errors are raised too, and would be told twice.
        return onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
