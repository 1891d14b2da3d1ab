"""Fine-tunes the network on labelled remarks."""

from collections.abc import Iterator, Sequence
from random import Random

import torch
from torch.nn import functional

from assistant.talk_model.input_encoding import Encoded, InputEncoder
from training.talk.dialogues import Example, varied
from training.talk.network import Network

BATCH, WARM_UP = 32, 0.06
LEARNING_RATE, FAST_RATE = 5e-4, 2.5e-3
"""The LoRA matrix that starts from zero learns best at the faster rate (LoRA+)."""
LABEL_SMOOTHING = 0.02
"""The labels are smoothed because some of them are wrong."""


def fit(
    network: Network, encoding: InputEncoder, examples: Sequence[Example], epochs: int, pace: float = 1.0
) -> Iterator[float]:
    """Trains the network, and yields the mean loss after each epoch."""
    random, parameters = Random(0), list(network.trained.values())
    rates = [pace * (FAST_RATE if name.endswith("/up") else LEARNING_RATE) for name in network.trained]
    optimiser = torch.optim.AdamW([{"params": [one], "lr": rate} for one, rate in zip(parameters, rates, strict=True)])
    steps = epochs * -(-len(examples) // BATCH)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / (WARM_UP * steps), (1 - step / steps) / (1 - WARM_UP))
    )
    for _ in range(epochs):
        encoded = [(encoding.encode(remark), affects) for remark, affects in varied(examples, random)]
        losses = []
        for batch in _batches(encoded, random):
            labels = torch.tensor([abs(affects - LABEL_SMOOTHING) for _, affects in batch])
            scores = network.scores([one for one, _ in batch], training=True)
            loss = functional.binary_cross_entropy_with_logits(scores, labels)
            optimiser.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(parameters, 1.0)
            optimiser.step()
            schedule.step()
            losses.append(loss.item())
        yield sum(losses) / len(losses)


def _batches(encoded: Sequence[tuple[Encoded, bool]], random: Random) -> list[list[tuple[Encoded, bool]]]:
    """Groups remarks of about the same length into batches, so that little work is spent on padding."""
    ordered = sorted(encoded, key=lambda one: len(one[0].token_ids) + 2 * random.random())
    batches = [ordered[start : start + BATCH] for start in range(0, len(ordered), BATCH)]
    random.shuffle(batches)
    return batches
