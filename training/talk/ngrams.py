"""Fits the logistic regression on n-grams."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from assistant.model_files.onnx_graph import Floats
from assistant.talk_model.ngrams import FEATURES, features
from training.talk.dialogues import Example

PENALTY, STEPS = 0.015, 100
"""The L2 penalty on the weights, relative to the sum of the losses, and the number of steps of L-BFGS."""


def fit_ngrams(examples: Sequence[Example]) -> Floats:
    found = [features(example.remark) for example in examples]
    sizes = torch.tensor([len(one) for one in found])
    indices, rows = torch.from_numpy(np.concatenate(found)), torch.repeat_interleave(sizes)
    labels = torch.tensor([float(example.affects) for example in examples])
    weights = torch.zeros(FEATURES, requires_grad=True)
    optimiser = torch.optim.LBFGS([weights], max_iter=STEPS, history_size=10, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        scores = torch.zeros(len(found)).index_add(0, rows, weights.index_select(0, indices)) / sizes.sqrt()
        total = functional.binary_cross_entropy_with_logits(scores, labels, reduction="sum")
        total = total + PENALTY * weights.square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    return np.asarray(weights.detach(), np.float32)
