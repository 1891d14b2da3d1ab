"""Fits the phone reader to the corpus with a CTC loss. Needs PyTorch; the product itself does not.

`--without VOICE` leaves a voice out, to show how the reader does on one that it never heard.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
import torch
from torch import nn

from phrasebook.italian.sounds import PHONES

ROOT = Path(__file__).parent.parent
CORPUS = ROOT / "benchmarks" / ".work" / "corpus"
READER = ROOT / "assistant" / "speech" / "engines" / "whisper" / "phones-base.npz"
FRAMES_A_SECOND = 50
HIDDEN = 192
BATCH = 12

Phrase = tuple[torch.Tensor, torch.Tensor]


def phrases(files: list[Path]) -> list[Phrase]:
    found = []
    for file in files:
        window = np.load(file)
        encoded = torch.from_numpy(window["encoded"])
        cuts = [0, *(round(end * FRAMES_A_SECOND) for end in window["ends"])]
        for (start, end), sounds in zip(pairwise(cuts), window["phones"], strict=True):
            found.append((encoded[start:end], torch.tensor([PHONES.index(sound) for sound in str(sounds)])))
    return sorted(found, key=lambda phrase: len(phrase[0]))


def fit(corpus: list[Phrase], epochs: int) -> dict[str, torch.Tensor]:
    torch.manual_seed(0)
    sample = torch.cat([encoded for encoded, _ in corpus[::10]]).float()
    mean, spread = sample.mean(0), sample.std(0)
    layers = [
        nn.Conv1d(len(mean), HIDDEN, 1),
        nn.Conv1d(HIDDEN, HIDDEN, 3, padding=1),
        nn.Conv1d(HIDDEN, len(PHONES), 3, padding=1),
    ]
    network = nn.Sequential(nn.Dropout1d(0.2), layers[0], nn.ReLU(), nn.Dropout1d(0.1), layers[1], nn.ReLU(), layers[2])
    batches = [corpus[start : start + BATCH] for start in range(0, len(corpus), BATCH)]
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, total_steps=epochs * len(batches), pct_start=0.15)
    for epoch in range(epochs):
        total = 0.0
        for batch in Random(epoch).sample(batches, len(batches)):
            inputs = nn.utils.rnn.pad_sequence([(encoded - mean) / spread for encoded, _ in batch], batch_first=True)
            scores = network(inputs.transpose(1, 2)).permute(2, 0, 1).log_softmax(2)
            lengths = [tuple(len(part) for part in parts) for parts in zip(*batch, strict=True)]
            loss = nn.functional.ctc_loss(
                scores, torch.cat([sounds for _, sounds in batch]), *lengths, zero_infinity=True
            )
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch + 1}: {total / len(batches):.3f} nats a phone", flush=True)
    weights = {
        f"{name}{index}": value for index, layer in enumerate(layers) for name, value in layer.state_dict().items()
    }
    return {"mean": mean, "spread": spread, **weights}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without", nargs="*", default=[])
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--to", type=Path, default=READER)
    options = parser.parse_args()
    files = [file for file in sorted(CORPUS.glob("*.npz")) if file.name.rpartition("-")[0] not in options.without]
    weights = fit(phrases(files), options.epochs)
    np.savez(options.to, **{name: value.numpy().astype(np.float16) for name, value in weights.items()})


if __name__ == "__main__":
    main()
