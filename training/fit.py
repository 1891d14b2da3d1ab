"""Fits the ear to the corpus: phones by a CTC loss, mishaps frame by frame. Only training needs PyTorch."""

import argparse
import time
from collections.abc import Sequence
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
FITTED = CORPUS.with_name("fitted")
NETWORKS = ((139, 6), (240, 6), (None, 5))
"""For each of the ear's: how many of the cast it hears, and how many times. Unlike networks make unlike mistakes."""
WIDTH, BLOCKS, TAPS, MISHAPS = 256, 4, 7, 2
BATCH_FRAMES = 4096
"""A batch is phrases laid end to end. The ear sees only their pauses of each other, and one shape compiles well."""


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
        with torch.autocast("cpu", torch.bfloat16):
            x = self.first(self._dropped(x, 0.2))
            for taps, up, down in zip(self.taps, self.up, self.down, strict=True):
                padded = nn.functional.pad(nn.functional.layer_norm(x, [WIDTH]), (0, 0, TAPS // 2, TAPS // 2))
                mixed = sum(padded[tap : tap + len(x)] * taps[tap] for tap in range(TAPS))
                x = x + down(self._dropped(up(mixed).relu(), 0.1))
            return self.last(nn.functional.layer_norm(x, [WIDTH])).float()

    def _dropped(self, x: torch.Tensor, share: float) -> torch.Tensor:
        """The same channels for a second or so, or the frames on either side would make up for them."""
        if not self.training:
            return x
        spans = x.view(-1, 64, x.shape[1])
        return (spans * nn.functional.dropout(torch.ones_like(spans[:, :1]), share)).view_as(x)


def corpus_files(people: int | None) -> list[Path]:
    return sorted(file for file in CORPUS.glob("[0-9]*.npz") if people is None or int(file.name[:3]) < people)


def phrases(files: list[Path]) -> list[Phrase]:
    found = []
    for file in files:
        window = np.load(file)
        encoded, mishaps = (torch.from_numpy(window[name]) for name in ("encoded", "mishaps"))
        for (start, end), sounds in zip(pairwise([0, *window["ends"]]), window["phones"], strict=True):
            phones = torch.tensor([PHONES.index(sound) for sound in str(sounds)], dtype=torch.long)
            end = min(end, len(encoded), len(mishaps))
            found.append(Phrase(encoded[start:end].bfloat16(), phones, mishaps[start:end]))
    return found


def batches(corpus: list[Phrase], rng: Random) -> list[list[Phrase]]:
    found: list[list[Phrase]] = [[]]
    for phrase in rng.sample(corpus, len(corpus)):
        if sum(len(one.encoded) for one in (*found[-1], phrase)) > BATCH_FRAMES:
            found.append([])
        found[-1].append(phrase)
    return found


def loss(ear: nn.Module, batch: list[Phrase]) -> torch.Tensor:
    encoded, phones, mishaps = zip(*batch, strict=True)
    used = sum(frames := [len(one) for one in encoded])
    scores = ear(torch.cat([*encoded, encoded[0].new_zeros(BATCH_FRAMES - used, encoded[0].shape[1])]))
    return cost_of(scores[:used].split(frames), phones, mishaps)


def cost_of(
    heard: Sequence[torch.Tensor], phones: Sequence[torch.Tensor], mishaps: Sequence[torch.Tensor]
) -> torch.Tensor:
    """`heard` holds the ear's scores for each phrase."""
    frames, counts = (torch.tensor([len(one) for one in part]) for part in (heard, phones))
    scores = torch.cat(heard)
    sounds = nn.utils.rnn.pad_sequence(scores[:, :-MISHAPS].log_softmax(1).split(frames.tolist()))
    spelling = nn.functional.ctc_loss(sounds, torch.cat(phones), frames, counts, reduction="none", zero_infinity=True)
    noticing = nn.functional.binary_cross_entropy_with_logits(
        scores[:, -MISHAPS:], torch.cat(mishaps), torch.tensor([2.0, 0.5]), reduction="sum"
    )
    return (spelling[counts > 0].sum() + noticing) * 4 / len(scores)


def fit(corpus: list[Phrase], epochs: int) -> Ear:
    torch.manual_seed(0)
    sample = torch.cat([phrase.encoded for phrase in corpus[::50]]).float()
    mean, spread = sample.mean(0), sample.std(0)
    for phrase in corpus:
        phrase.encoded.copy_((phrase.encoded - mean) / spread)
    ear, plan = Ear(len(mean)), [batches(corpus, Random(epoch)) for epoch in range(epochs)]
    optimisers, compiled, total_steps = _optimisers(ear), torch.compile(ear), sum(map(len, plan))
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(one, lambda step: min((step + 1) / 50, 1, 1.4 * (1 - step / total_steps)))
        for one in optimisers
    ]
    for epoch, steps in enumerate(plan, 1):
        total = 0.0
        for batch in steps:
            ear.zero_grad()
            (cost := loss(compiled, batch)).backward()
            nn.utils.clip_grad_norm_(ear.parameters(), 1.0)
            for stepper in (*optimisers, *schedules):
                stepper.step()
            total += cost.item()
        print(f"epoch {epoch}: loss {total / len(steps):.3f}, after {time.process_time():.0f} s", flush=True)
    with torch.no_grad():  # The first layer takes over the scaling.
        ear.first.weight /= spread
        ear.first.bias -= ear.first.weight @ mean
    ear.eval()
    return ear


def _optimisers(ear: Ear) -> list[torch.optim.Optimizer]:
    """Muon for the inner matrices, which it fits in fewer steps."""
    matrices = [layer.weight for layer in (ear.first, *ear.up, *ear.down)]
    others = [one for one in ear.parameters() if not any(one is matrix for matrix in matrices)]
    return [
        torch.optim.Muon(matrices, 3e-3, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, 3e-3, weight_decay=0.01, fused=True),
    ]


def save(network: nn.Module, file: Path) -> None:
    np.savez(file, **{name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", type=int, choices=range(1, len(NETWORKS) + 1), help="one of the networks")
    parser.add_argument("--to", type=Path, default=FITTED, help="a folder")
    options = parser.parse_args()
    torch.set_num_threads(1)
    options.to.mkdir(parents=True, exist_ok=True)
    for number, (people, epochs) in enumerate(NETWORKS, 1):
        if options.only in (None, number):
            save(fit(phrases(corpus_files(people)), epochs), options.to / f"phones-base-{number}.npz")


if __name__ == "__main__":
    main()
