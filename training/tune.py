"""Tunes Whisper's encoder together with the ear's networks, on windows that are distorted afresh for every step.

Whisper learnt little of a telephone in a cab, and what it drops in its first layers no later network can get back.
Each matrix gets a change of low rank (LoRA), which is small enough to ship.
"""

import argparse
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from assistant.speech.audio.samples import Floats
from assistant.speech.engines import models
from assistant.speech.engines.whisper.ear import LAYERS, LOUDEST, TUNING, WEIGHTS
from assistant.speech.engines.whisper.encoder import mels
from assistant.speech.engines.whisper.onnx_graph import HEAD_SIZE
from assistant.speech.engines.whisper.weights import Weights
from phrasebook.italian.sounds import PHONES
from training.cast import Person, people
from training.corpus import Window, window
from training.fit import FITTED, Ear, cost_of, save

RANK, STEPS, BATCH_FRAMES = 32, 2400, 2048
ENCODER_RATE, EAR_RATE = 1e-3, 3e-4
REAL_PEOPLE = 2.0
"""They are heard so many times as often as in the corpus, or the encoder would forget what people sound like."""


class Heard(NamedTuple):
    window: Window
    mels: Floats

    @property
    def frames(self) -> int:
        return (len(self.mels.T) + 1) // 2


class Tuned(nn.Module):  # type: ignore[misc]
    """One of Whisper's matrices, with `up @ down` added to it and `shift` to its bias."""

    def __init__(self, weights: Weights, name: str) -> None:
        super().__init__()
        self.weight = torch.from_numpy(weights[f"{name}/weight"]).flatten(1).bfloat16()
        self.bias = torch.from_numpy(weights[f"{name}/bias"])
        outputs, inputs = self.weight.shape
        self.down = nn.Parameter(torch.randn(RANK, inputs) / inputs**0.5 / 2)
        self.up, self.shift = nn.Parameter(torch.zeros(outputs, RANK)), nn.Parameter(torch.zeros(outputs))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.bfloat16()
        change = functional.linear(x @ self.down.bfloat16().T, self.up.bfloat16(), (self.bias + self.shift).bfloat16())
        return functional.linear(x, self.weight) + change


class Layer(nn.Module):  # type: ignore[misc]
    def __init__(self, weights: Weights, name: str) -> None:
        super().__init__()
        parts = ("self_attention", "ffn")
        self.self_attention, self.ffn = (
            nn.ModuleDict({one: Tuned(weights, f"{name}/{part}/{one}") for one in ("linear_0", "linear_1")})
            for part in parts
        )
        self.norms = [
            [torch.from_numpy(weights[f"{name}/{part}/layer_norm/{one}"]) for one in ("gamma", "beta")]
            for part in parts
        ]

    def forward(self, x: torch.Tensor, lengths: list[int]) -> torch.Tensor:
        return self._after_attention(x, torch.cat([_attended(one) for one in self._before_attention(x).split(lengths)]))

    @torch.compile  # type: ignore[untyped-decorator]
    def _before_attention(self, x: torch.Tensor) -> torch.Tensor:
        return self.self_attention.linear_0(functional.layer_norm(x, x.shape[1:], *self.norms[0]))

    @torch.compile  # type: ignore[untyped-decorator]
    def _after_attention(self, x: torch.Tensor, attended: torch.Tensor) -> torch.Tensor:
        x = x + self.self_attention.linear_1(attended)
        inner = self.ffn.linear_0(functional.layer_norm(x, x.shape[1:], *self.norms[1]))
        return x + self.ffn.linear_1(functional.gelu(inner, approximate="tanh"))


def _attended(x: torch.Tensor) -> torch.Tensor:
    """Each window attends to itself alone. PyTorch's own kernel takes twice as long on a processor."""
    query, keys, values = x.unflatten(1, (3, -1, HEAD_SIZE)).permute(1, 2, 0, 3).contiguous()
    return ((query * HEAD_SIZE**-0.5 @ keys.mT).softmax(2) @ values).transpose(0, 1).flatten(1)


class Encoder(nn.Module):  # type: ignore[misc]
    """`assistant.speech.engines.whisper.encoder` does the same sums. The parts are named as in `model.bin`."""

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.positions = torch.from_numpy(weights["position_encodings/encodings"])
        self.conv1, self.conv2 = Tuned(weights, "conv1"), Tuned(weights, "conv2")
        for number in range(max(LAYERS)):
            self.add_module(f"layer_{number}", Layer(weights, f"layer_{number}"))

    def forward(self, batch: list[Heard]) -> torch.Tensor:
        """What the ear reads, for the windows laid end to end. The rest of the batch is padding."""
        lengths = [one.frames for one in batch]
        x = functional.gelu(self.conv1(_taps([torch.from_numpy(one.mels.T) for one in batch], 1)))
        used = [one.mels.shape[1] for one in batch]
        x = functional.gelu(self.conv2(_taps(list(x[: sum(used)].split(used)), 2)))
        lengths += [spare] if (spare := BATCH_FRAMES - sum(lengths)) else []
        found = [x + torch.cat([self.positions[:length] for length in lengths])]
        for number in range(max(LAYERS)):
            found.append(self.get_submodule(f"layer_{number}")(found[-1], lengths))
        return torch.cat([functional.layer_norm(found[n].clip(-LOUDEST, LOUDEST), x.shape[1:]) for n in LAYERS], 1)


def _taps(windows: list[torch.Tensor], stride: int) -> torch.Tensor:
    """Each frame beside its neighbours, so that a convolution is a product of matrices."""
    x = torch.cat([functional.pad(one, (0, 0, 1, 1)).unfold(0, 3, stride).flatten(1) for one in windows])
    return functional.pad(x, (0, 0, 0, 2 * BATCH_FRAMES // stride - len(x)))


def batches(cast: list[Person]) -> Iterator[list[Heard]]:
    """Each is filled from a pool of waiting windows, so that little of it is padding."""
    shares = np.array([person.windows * (REAL_PEOPLE if person.real else 1) for person in cast])

    def heard(seed: int) -> Heard:
        rng = np.random.default_rng(seed)
        speaker, other = rng.choice(len(cast), 2, p=shares / shares.sum())
        made = window(cast[speaker], cast[other], rng)
        return Heard(made, mels(made.samples))

    waiting: list[Heard] = []
    with ThreadPoolExecutor(torch.get_num_threads()) as threads:
        for first in count(0, 200):
            waiting += threads.map(heard, range(first, first + 200))
            while len(waiting) > 50:
                batch, left = list[Heard](), list[Heard]()
                for one in waiting:
                    (batch if sum(other.frames for other in batch) + one.frames <= BATCH_FRAMES else left).append(one)
                waiting = left
                yield batch


def loss(scores: torch.Tensor, batch: list[Heard]) -> torch.Tensor:
    heard, phones, mishaps = [], [], []
    lengths = [one.frames for one in batch]
    for (made, _), own in zip(batch, scores[: sum(lengths)].split(lengths), strict=True):
        for (start, end), sounds in zip(pairwise([0, *made.ends]), made.phones, strict=True):
            end = min(end, len(made.mishaps))
            heard.append(own[start:end])
            phones.append(torch.tensor([PHONES.index(sound) for sound in sounds], dtype=torch.long))
            mishaps.append(torch.from_numpy(made.mishaps[start:end]))
    return cost_of(heard, phones, mishaps)


def tune(encoder: Encoder, ears: list[Ear], steps: int) -> Iterator[str]:
    """The networks take turns, so the encoder must serve them all. Tells how it is going now and then."""
    groups = [{"params": encoder.parameters(), "lr": ENCODER_RATE}, {"params": nn.ModuleList(ears).parameters()}]
    optimiser = torch.optim.AdamW(groups, EAR_RATE, betas=(0.9, 0.98), weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda n: min((n + 1) / 60, 1, 1.4 * (1 - n / steps)))
    compiled, costs, started = [torch.compile(ear) for ear in ears], [], time.perf_counter()
    for step, batch in zip(range(1, steps + 1), batches(list(people())), strict=False):
        optimiser.zero_grad()
        (cost := loss(compiled[step % len(ears)](encoder(batch)), batch)).backward()
        for group in optimiser.param_groups:
            nn.utils.clip_grad_norm_(group["params"], 1.0)
        optimiser.step()
        schedule.step()
        costs.append(cost.item())
        if step % 100 == 0 or step == steps:
            yield f"step {step}: loss {np.mean(costs[-100:]):.3f}, after {time.perf_counter() - started:.0f} s"


def _fitted(file: Path) -> Ear:
    state = {name: torch.from_numpy(array).float() for name, array in np.load(file).items()}
    ear = Ear(state["first.weight"].shape[1])
    ear.load_state_dict(state)
    return ear


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--to", type=Path, default=TUNING.parent, help="a folder")
    options = parser.parse_args()
    torch.manual_seed(0)
    encoder = Encoder(Weights(models.base_folder() / "model.bin", "encoder"))
    ears = [_fitted(FITTED / file.name) for file in WEIGHTS]
    for progress in tune(encoder, ears, options.steps):
        print(progress, flush=True)
        for network, file in zip([encoder, *ears], [TUNING, *WEIGHTS], strict=True):
            save(network, options.to / file.name)


if __name__ == "__main__":
    main()
