"""Defines the talk model's encoder in PyTorch. Only low-rank changes to its weights (LoRA) are trained."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from assistant.talk_model.input_encoding import TOKEN_FEATURES, Encoded
from assistant.talk_model.network import Weights
from assistant.talk_model.pretrained_weights import HEADS, LAYERS, MATRICES, SCALE, WIDTH, PretrainedWeights, distances

RANK, DROPOUT = 16, 0.05

_FAST = torch.bfloat16 if torch.ops.mkldnn._is_mkldnn_bf16_supported() else torch.float32
"""The precision of the large matrix products."""


class Network:
    def __init__(self, folder: Path, start: Weights | None = None) -> None:
        self._pretrained = PretrainedWeights(folder)
        self._layers = [
            {name: torch.from_numpy(array) for name, array in self._pretrained.layer(n).items()} for n in range(LAYERS)
        ]
        self.trained = {"marks": torch.randn(len(TOKEN_FEATURES), WIDTH) * 0.02}
        self.trained |= {"score/weight": torch.zeros(1, 2 * WIDTH), "score/bias": torch.zeros(1)}
        for n, layer in enumerate(self._layers):
            for name in MATRICES:
                layer |= {key: layer[key].to(_FAST) for key in (f"{name}/weight", f"{name}/bias")}
                rows, columns = layer[f"{name}/weight"].shape
                self.trained[f"{n}/{name}/down"] = torch.randn(RANK, columns) * columns**-0.5
                self.trained[f"{n}/{name}/up"] = torch.zeros(rows, RANK)
        self.trained |= {name: torch.from_numpy(array).float() for name, array in (start or {}).items()}
        for tensor in self.trained.values():
            tensor.requires_grad_()

    def weights(self) -> Weights:
        return {name: tensor.detach().numpy().astype(np.float16) for name, tensor in self.trained.items()}

    def scores(self, batch: Sequence[Encoded], training: bool = False) -> torch.Tensor:
        """Returns the log-odds that each remark affects the order. `assistant.talk_model.network` computes the same."""
        x = _padded([self._pretrained.embedded(one.token_ids) for one in batch])
        marks, present = (
            _padded([one.features for one in batch]),
            _padded([np.ones(len(one.token_ids)) for one in batch]) > 0,
        )
        x = functional.dropout(x + marks @ self.trained["marks"], DROPOUT, training)
        apart = torch.from_numpy(distances(x.shape[1])).expand(len(x), HEADS, -1, -1)
        for n in range(LAYERS):
            x = self._layer(x, n, present, apart)
        said = (present & (marks[..., 0] == 0))[..., None]
        pooled = torch.cat([(x * said).sum(1) / said.sum(1), x.masked_fill(~said, -1e4).amax(1)], 1)
        pooled = functional.dropout(pooled, DROPOUT, training)
        return functional.linear(pooled, self.trained["score/weight"], self.trained["score/bias"])[:, 0]

    def _layer(self, x: torch.Tensor, n: int, present: torch.Tensor, apart: torch.Tensor) -> torch.Tensor:
        layer = self._layers[n]

        def linear(y: torch.Tensor, name: str) -> torch.Tensor:
            y, down, up = (one.to(_FAST) for one in (y, *(self.trained[f"{n}/{name}/{p}"] for p in ("down", "up"))))
            return functional.linear(y, layer[f"{name}/weight"], layer[f"{name}/bias"]) + y @ down.T @ up.T

        def norm(y: torch.Tensor, name: str) -> torch.Tensor:
            scale, shift = layer[f"{name}/layer_norm/gamma"], layer[f"{name}/layer_norm/beta"]
            return functional.layer_norm(y, y.shape[-1:], scale, shift)

        def by_distance(y: torch.Tensor, table: str, places: torch.Tensor) -> torch.Tensor:
            return torch.einsum("bhld,hdr->bhlr", y, layer[f"distance/{table}"]).gather(-1, places)

        query, keys, values = linear(x, "attention").float().unflatten(-1, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        logits = query @ keys.mT + by_distance(query, "keys", apart) + by_distance(keys, "queries", apart.mT).mT
        attended = (logits * SCALE).masked_fill(~present[:, None, None, :], -1e4).softmax(-1) @ values
        x = norm(x + linear(attended.transpose(1, 2).flatten(2), "attended"), "attended")
        return norm(x + linear(functional.gelu(linear(x, "inner")), "outer"), "outer")


def _padded(rows: Sequence[np.ndarray]) -> torch.Tensor:
    return torch.nn.utils.rnn.pad_sequence([torch.from_numpy(row).float() for row in rows], batch_first=True)
