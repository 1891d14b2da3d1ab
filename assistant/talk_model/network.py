"""The sentence encoder as an ONNX graph, with the trained changes added to its weights."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file

from assistant.model_files.onnx_graph import Graph
from assistant.talk_model import installation
from assistant.talk_model.encoding import Encoded, Encoding

HEADS = 12
MATRICES = {
    "attention": ("attention.self.query", "attention.self.key", "attention.self.value"),
    "attended": ("attention.output.dense",),
    "inner": ("intermediate.dense",),
    "outer": ("output.dense",),
}
"""Each with the published matrices that are stacked to make it."""
_NORMS = {"attended": "attention.output.LayerNorm", "outer": "output.LayerNorm"}

Weights = dict[str, NDArray[Any]]


class Network:
    def __init__(self, folder: Path, trained: Weights) -> None:
        self.encoding, published = Encoding(folder), load_file(folder / installation.LAYERS)
        self._positions = {name: array for name, array in published.items() if name.startswith("embeddings")}
        self._trained = {name: array.astype(np.float32) for name, array in trained.items()}
        weights: Weights = {}
        for n in range(depth := sum(name.endswith("/inner/up") for name in trained)):
            weights |= {f"{n}/{name}": array for name, array in layer_weights(published, n).items()}
            for name in (f"{n}/{matrix}" for matrix in MATRICES):
                weights[f"{name}/weight"] += self._trained[f"{name}/up"] @ self._trained[f"{name}/down"]
        self._session = _graph(weights, depth).session(threads=1)

    def score(self, encoded: Encoded) -> float:
        """The log-odds that the remark affects the order."""
        x = embedded(self._positions, self.encoding.embeddings, encoded.pieces) + encoded.marks @ self._trained["marks"]
        said = self._session.run(None, {"x": x})[0][encoded.marks[:, 0] == 0]
        pooled = np.concatenate([said.mean(axis=0), said.max(axis=0)])
        return float((self._trained["score/weight"] @ pooled + self._trained["score/bias"])[0])


def embedded(published: Weights, embeddings: NDArray[Any], pieces: Sequence[int]) -> NDArray[np.float32]:
    x = embeddings[list(pieces)].astype(np.float32) + published["embeddings.token_type_embeddings.weight"][0]
    x += published["embeddings.position_embeddings.weight"][: len(x)]
    x = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    scaled: NDArray[np.float32] = x * published["embeddings.LayerNorm.weight"] + published["embeddings.LayerNorm.bias"]
    return scaled


def layer_weights(published: Weights, layer: int) -> Weights:
    def stacked(names: Sequence[str], part: str) -> NDArray[np.float32]:
        return np.concatenate([published[f"encoder.layer.{layer}.{name}.{part}"] for name in names], dtype=np.float32)

    found = {f"{own}/{part}": stacked(names, part) for own, names in MATRICES.items() for part in ("weight", "bias")}
    for own, name in _NORMS.items():
        found[f"{own}/layer_norm/gamma"] = stacked([name], "weight")
        found[f"{own}/layer_norm/beta"] = stacked([name], "bias")
    return found


def _graph(weights: Weights, depth: int) -> Graph:
    g = Graph(weights, HEADS)
    x = g.input("x")
    for n in range(depth):
        attended = g.attended(*g.split(g.linear(x, f"{n}/attention"), 3))
        x = g.norm(g.op("Add", x, g.linear(attended, f"{n}/attended")), f"{n}/attended")
        inner = g.op("Gelu", g.linear(x, f"{n}/inner"))
        x = g.norm(g.op("Add", x, g.linear(inner, f"{n}/outer")), f"{n}/outer")
    g.output("y", x)
    return g
