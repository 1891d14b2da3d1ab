"""Builds an ONNX graph from stored weights, with its matrix products in 8-bit integers."""

from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

Floats = NDArray[np.float32]

HEAD_SIZE = 64
_LARGEST_WEIGHT = 63
"""One bit is left spare, or the sums would overflow on processors without VNNI."""


class Arrays(Protocol):
    def __getitem__(self, name: str, /) -> Floats: ...


class QuantisedMatrix(NamedTuple):
    rounded: NDArray[np.int8]
    """It is transposed, as the product needs it, so each column is one output's."""
    scales: Floats


def quantise(matrix: Floats) -> QuantisedMatrix:
    scales = np.maximum(np.abs(matrix).max(axis=1), 1e-12) / _LARGEST_WEIGHT
    return QuantisedMatrix(np.rint(matrix / scales[:, None]).astype(np.int8).T.copy(), scales)


class Graph:
    def __init__(self, weights: Arrays, heads: int) -> None:
        self._weights, self._heads = weights, heads
        self._graph = helper.make_graph([], "network", [], [])

    def input(self, name: str, whole: bool = False) -> str:
        kind = TensorProto.INT64 if whole else TensorProto.FLOAT
        self._graph.input.append(helper.make_tensor_value_info(name, kind, None))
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
        shape = self.constant(np.array([0, self._heads, -1]))
        return self.op("Transpose", self.op("Reshape", x, shape), perm=[1, 0, 2])

    def joined(self, x: str) -> str:
        return self.op("Reshape", self.op("Transpose", x, perm=[1, 0, 2]), self.constant(np.array([0, -1])))

    def scaled(self, query: str, keys: str, head_size: int = HEAD_SIZE, **attributes: int) -> str:
        return self.op("FusedMatMul", query, keys, alpha=head_size**-0.5, domain="com.microsoft", **attributes)

    def attended(self, query: str, keys: str, values: str) -> str:
        first = self.constant(np.array([0]))
        batches = (self.op("Unsqueeze", x, first) for x in (query, keys, values))
        heard = self.op("MultiHeadAttention", *batches, num_heads=self._heads, domain="com.microsoft")
        return self.op("Squeeze", heard, first)

    def norm(self, x: str, name: str) -> str:
        scale, shift = (self._weights[f"{name}/layer_norm/{part}".lstrip("/")] for part in ("gamma", "beta"))
        return self.op("LayerNormalization", x, self.constant(scale), self.constant(shift))

    def linear(self, x: str, name: str) -> str:
        return self.op(
            "Add", self.product(x, self._weights[f"{name}/weight"]), self.constant(self._weights[f"{name}/bias"])
        )

    def exact_linear(self, x: str, weight: str, bias: str) -> str:
        """Adds a linear layer that is not quantised, given the names of its two arrays."""
        return self.op("Gemm", x, self.constant(self._weights[weight]), self.constant(self._weights[bias]), transB=1)

    def product(self, x: str, matrix: Floats | QuantisedMatrix) -> str:
        """Multiplies in 8-bit integers.

        Each row of `x` has its own scale, so a large one costs the others no precision.
        """
        stored = matrix if isinstance(matrix, QuantisedMatrix) else quantise(matrix)
        rounded, scales = self.constant(stored.rounded), self.constant(stored.scales)
        peaks = self.op("ReduceMax", self.op("Abs", x), self.constant(np.array([1])))
        peaks = self.op("Max", peaks, self.constant(np.array(1e-12, np.float32)))  # A row may be all zeros.
        scaled = self.op("Mul", x, self.op("Reciprocal", peaks))  # Dividing takes far longer.
        product = self.op("DynamicQuantizeMatMul", scaled, rounded, scales, domain="com.microsoft")
        return self.op("Mul", product, peaks)

    def depthwise_convolution(self, x: str, taps: Floats) -> str:
        """Mixes each channel with the same channel in the neighbouring frames. `taps` has a row for each frame."""
        first = self.constant(np.array([0]))
        channels, kernel = self.op("Unsqueeze", self.op("Transpose", x), first), self.constant(taps.T[:, None].copy())
        mixed = self.op("Conv", channels, kernel, group=taps.shape[1], pads=[len(taps) // 2] * 2)
        return self.op("Transpose", self.op("Squeeze", mixed, first))

    def session(self, threads: int) -> Any:
        versions = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(self._graph, opset_imports=versions, ir_version=9)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.enable_mem_pattern = options.enable_cpu_mem_arena = False
        options.add_session_config_entry("session.use_env_allocators", "1")
        _share_one_arena()
        options.log_severity_level = 4  # Errors are raised too, and would be told twice.
        session = onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
        session.disable_fallback()
        session._model_bytes = None  # It keeps a second copy of the weights, only to fall back from a GPU.
        return session


@cache
def _share_one_arena() -> None:
    """Shares one memory arena. Allocating each array afresh is slow, and an arena for each graph is too large."""
    kind, default = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    onnxruntime.create_and_register_allocator(
        onnxruntime.OrtMemoryInfo("Cpu", kind, 0, default), onnxruntime.OrtArenaCfg({})
    )
