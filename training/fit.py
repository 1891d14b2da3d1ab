"""Fits the ear to the corpus: phones by a CTC loss, mishaps frame by frame. Only training needs PyTorch."""

import argparse
import time
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from phrasebook.italian.sounds import PHONES

ROOT = Path(__file__).parent.parent
CORPUS = ROOT / "benchmarks" / ".work" / "corpus"
EAR = ROOT / "assistant" / "speech" / "engines" / "whisper" / "phones-base.npz"
WIDTH, BLOCKS, TAPS, MISHAPS = 192, 3, 5, 2
BATCH_FRAMES = 1600
FRAMES_STEP = 16
"""Batches are padded to a multiple of this, since PyTorch prepares its kernels for each shape."""


class Phrase(NamedTuple):
    encoded: torch.Tensor
    phones: torch.Tensor
    mishaps: torch.Tensor


class Ear(nn.Module):  # type: ignore[misc]
    """`assistant.speech.engines.whisper.ear` does the same sums."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, WIDTH), nn.Linear(WIDTH, len(PHONES) + MISHAPS)
        self.taps = nn.Parameter(torch.randn(BLOCKS, TAPS, WIDTH) * 0.3)
        self.up = nn.ModuleList(nn.Linear(WIDTH, 2 * WIDTH) for _ in range(BLOCKS))
        self.down = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(BLOCKS))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.first(self._dropped(x, 0.2))
        for taps, up, down in zip(self.taps.to(x.dtype), self.up, self.down, strict=True):
            padded = nn.functional.pad(nn.functional.layer_norm(x, [WIDTH]), (0, 0, TAPS // 2, TAPS // 2))
            mixed = sum(padded[:, tap : tap + x.shape[1]] * taps[tap] for tap in range(TAPS))
            x = x + down(self._dropped(up(mixed).relu(), 0.15))
        return self.last(nn.functional.layer_norm(x, [WIDTH]))

    def _dropped(self, x: torch.Tensor, share: float) -> torch.Tensor:
        """The same channels throughout a phrase."""
        return x * nn.functional.dropout(torch.ones_like(x[:, :1]), share, self.training)


def phrases(files: list[Path]) -> list[Phrase]:
    found = []
    for file in files:
        window = np.load(file)
        encoded, mishaps = (torch.from_numpy(window[name]) for name in ("encoded", "mishaps"))
        for (start, end), sounds in zip(pairwise([0, *window["ends"]]), window["phones"], strict=True):
            phones = torch.tensor([PHONES.index(sound) for sound in str(sounds)], dtype=torch.long)
            found.append(Phrase(encoded[start:end].bfloat16(), phones, mishaps[start:end]))
    return found


def batches(corpus: list[Phrase], rng: Random) -> list[list[Phrase]]:
    found: list[list[Phrase]] = [[]]
    for phrase in sorted(corpus, key=lambda phrase: len(phrase.encoded) + rng.uniform(0, FRAMES_STEP)):
        if len(found[-1]) * len(phrase.encoded) > BATCH_FRAMES:
            found.append([])
        found[-1].append(phrase)
    return rng.sample(found, len(found))


def loss(ear: Ear, batch: list[Phrase]) -> torch.Tensor:
    encoded, phones, mishaps = zip(*batch, strict=True)
    inputs, wanted = (nn.utils.rnn.pad_sequence(part, batch_first=True) for part in (encoded, mishaps))
    with torch.autocast("cpu", torch.bfloat16):
        scores = ear(nn.functional.pad(inputs, (0, 0, 0, -inputs.shape[1] % FRAMES_STEP)))[:, : inputs.shape[1]].float()
    frames, counts = (torch.tensor([len(one) for one in part]) for part in (encoded, phones))
    sounds = scores[..., :-MISHAPS].log_softmax(2).transpose(0, 1)
    spelling = nn.functional.ctc_loss(sounds, torch.cat(phones), frames, counts, reduction="none", zero_infinity=True)
    noticing = nn.functional.binary_cross_entropy_with_logits(scores[..., -MISHAPS:], wanted, reduction="none")
    real = torch.arange(inputs.shape[1]) < frames[:, None]
    return (spelling[counts > 0].sum() + (noticing[real] * torch.tensor([1.0, 0.3])).sum()) * 4 / frames.sum()


def fit(corpus: list[Phrase], epochs: int) -> Ear:
    torch.manual_seed(0)
    sample = torch.cat([phrase.encoded for phrase in corpus[::20]]).float()
    mean, spread = sample.mean(0), sample.std(0)
    for phrase in corpus:
        phrase.encoded.copy_((phrase.encoded - mean) / spread)
    ear, plan = Ear(len(mean)), [batches(corpus, Random(epoch)) for epoch in range(epochs)]
    optimiser = torch.optim.AdamW(ear.parameters(), weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=sum(map(len, plan)), pct_start=0.1)
    for epoch, steps in enumerate(plan, 1):
        total = 0.0
        for batch in steps:
            optimiser.zero_grad()
            (cost := loss(ear, batch)).backward()
            nn.utils.clip_grad_norm_(ear.parameters(), 1.0)
            optimiser.step()
            schedule.step()
            total += cost.item()
        print(f"epoch {epoch}: loss {total / len(steps):.3f}, after {time.process_time():.0f} s", flush=True)
    with torch.no_grad():  # The first layer takes over the scaling.
        ear.first.weight /= spread
        ear.first.bias -= ear.first.weight @ mean
    ear.eval()
    return ear


def save(network: nn.Module, file: Path) -> None:
    np.savez(file, **{name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=9)
    parser.add_argument("--to", type=Path, default=EAR)
    options = parser.parse_args()
    torch.set_num_threads(1)
    save(fit(phrases(sorted(CORPUS.glob("*.npz"))), options.epochs), options.to)


if __name__ == "__main__":
    main()
