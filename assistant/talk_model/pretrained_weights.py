"""Reads the weights of the pretrained encoder (DeBERTa v3), in the shapes that inference and training both use."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open

from assistant.model_files.onnx_graph import HEAD_SIZE, Floats
from assistant.talk_model import installation

LAYERS, HEADS, WIDTH = 12, 12, 768
MAX_DISTANCE = 32
"""Tokens that are further apart count as this far apart."""
SCALE = (3 * HEAD_SIZE) ** -0.5
"""Attention sums three products: content with content, content with distance, and distance with content."""
MATRICES = {
    "attention": ("attention.self.query_proj", "attention.self.key_proj", "attention.self.value_proj"),
    "attended": ("attention.output.dense",),
    "inner": ("intermediate.dense",),
    "outer": ("output.dense",),
}
"""Each of a layer's matrices, with the pretrained matrices that are stacked to make it."""
_NORMS = {"attended": "attention.output.LayerNorm", "outer": "output.LayerNorm"}


class PretrainedWeights:
    """The encoder's weights on disk. A layer is read only when it is asked for, since all of them take 340 MB."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / installation.LAYERS
        self._words: NDArray[np.float16] = np.load(folder / installation.EMBEDDINGS, mmap_mode="r")
        self._word_norm = self._norm("embeddings.LayerNorm")
        table = self._read("encoder.rel_embeddings.weight")
        middle = len(table) // 2
        self._distances = _normalised(
            table[middle - MAX_DISTANCE : middle + MAX_DISTANCE + 1], *self._norm("encoder.LayerNorm")
        )

    def embedded(self, pieces: Sequence[int]) -> Floats:
        return _normalised(self._words[list(pieces)].astype(np.float32), *self._word_norm)

    def layer(self, number: int) -> dict[str, Floats]:
        prefix, found = f"encoder.layer.{number}", {}
        for own, names in MATRICES.items():
            for part in ("weight", "bias"):
                found[f"{own}/{part}"] = np.concatenate([self._read(f"{prefix}.{name}.{part}") for name in names])
        for own, name in _NORMS.items():
            found[f"{own}/layer_norm/gamma"], found[f"{own}/layer_norm/beta"] = self._norm(f"{prefix}.{name}")
        projected = self._distances @ found["attention/weight"].T + found["attention/bias"]
        by_head = projected.reshape(len(projected), 3, HEADS, HEAD_SIZE).transpose(1, 2, 3, 0).copy()
        return found | {"distance/queries": by_head[0], "distance/keys": by_head[1]}

    def _norm(self, name: str) -> tuple[Floats, Floats]:
        return self._read(f"{name}.weight"), self._read(f"{name}.bias")

    def _read(self, name: str) -> Floats:
        with safe_open(self._file, "np") as weights:
            return np.asarray(weights.get_tensor(f"deberta.{name}"), np.float32)


def distances(length: int) -> NDArray[np.int64]:
    """Returns, for each pair of tokens, the index of their distance in a layer's relative position tables."""
    places = np.arange(length, dtype=np.int64)
    apart: NDArray[np.int64] = np.clip(places[:, None] - places, -MAX_DISTANCE, MAX_DISTANCE) + MAX_DISTANCE
    return apart


def _normalised(x: NDArray[Any], scale: Floats, shift: Floats) -> Floats:
    scaled: Floats = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True) * scale + shift
    return scaled
