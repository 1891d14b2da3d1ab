"""Runs the talk model's encoder in ONNX, with the trained LoRA changes added to its weights."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assistant.model_files.onnx_graph import Floats, Graph
from assistant.talk_model.input_encoding import Encoded
from assistant.talk_model.pretrained_weights import HEADS, LAYERS, MATRICES, SCALE, PretrainedWeights, distances

Weights = dict[str, NDArray[Any]]


class Network:
    def __init__(self, folder: Path, trained: Weights) -> None:
        self._pretrained = PretrainedWeights(folder)
        self._trained = {name: array.astype(np.float32) for name, array in trained.items()}
        # A graph for each layer keeps the memory low while they are built.
        self._layers = [_layer(self._weights(number)).session(threads=1) for number in range(LAYERS)]

    def score(self, encoded: Encoded) -> float:
        """Returns the log-odds that the remark affects the order."""
        x = self._pretrained.embedded(encoded.token_ids) + encoded.features @ self._trained["marks"]
        apart = np.tile(distances(len(x)), (HEADS, 1, 1))
        for layer in self._layers:
            (x,) = layer.run(None, {"x": x, "distances": apart})
        said = x[encoded.features[:, 0] == 0]
        pooled = np.concatenate([said.mean(axis=0), said.max(axis=0)])
        return float((self._trained["score/weight"] @ pooled + self._trained["score/bias"])[0])

    def _weights(self, number: int) -> dict[str, Floats]:
        weights = self._pretrained.layer(number)
        for name in MATRICES:
            weights[f"{name}/weight"] += self._trained[f"{number}/{name}/up"] @ self._trained[f"{number}/{name}/down"]
        return weights


def _layer(weights: dict[str, Floats]) -> Graph:
    g = Graph(weights, HEADS)
    x, apart = g.input("x"), g.input("distances", whole=True)

    def flipped(value: str) -> str:
        return g.op("Transpose", value, perm=[0, 2, 1])

    def by_distance(value: str, table: str, places: str) -> str:
        return g.op("GatherElements", g.op("MatMul", value, g.constant(weights[f"distance/{table}"])), places, axis=2)

    query, keys, values = map(g.by_head, g.split(g.linear(x, "attention"), 3))
    placed = by_distance(query, "keys", apart), flipped(by_distance(keys, "queries", flipped(apart)))
    logits = g.op("Sum", g.op("MatMul", query, flipped(keys)), *placed)
    shares = g.op("Softmax", g.op("Mul", logits, g.constant(np.array(SCALE, np.float32))))
    x = g.norm(g.op("Add", x, g.linear(g.joined(g.op("MatMul", shares, values)), "attended")), "attended")
    g.output("y", g.norm(g.op("Add", x, g.linear(g.op("Gelu", g.linear(x, "inner")), "outer")), "outer"))
    return g
