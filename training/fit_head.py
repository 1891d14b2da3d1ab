"""Trains the phone head: the phones with a CTC loss, and cuts and overlaps frame by frame."""

import math
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from assistant.speech.acoustic.whisper.encoder import Encoder
from assistant.speech.acoustic.whisper.phone_head import head_input
from phrasebook.italian.phonetics import PHONES
from training.augmentation import Window

WIDTH, BLOCKS, TAPS, DEFECTS = 256, 4, 7, 2
MAX_LOSS_PER_PHONE, MAX_MIX_SHARE = 2.5, 0.9
BATCH_FRAMES = 4096
"""A batch is phrases laid end to end. The head sees only the pauses of a phrase's neighbours, and a fixed shape
compiles well.
"""


class Phrase(NamedTuple):
    encoded: torch.Tensor
    phones: torch.Tensor
    defects: torch.Tensor


class Head(nn.Module):  # type: ignore[misc]
    """The phone head in PyTorch. `assistant.speech.acoustic.whisper.phone_head` computes the same in ONNX."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, WIDTH), nn.Linear(WIDTH, len(PHONES) + DEFECTS)
        self.taps = nn.Parameter(torch.randn(BLOCKS, TAPS, WIDTH) * 0.3)
        self.up = nn.ModuleList(nn.Linear(WIDTH, 2 * WIDTH) for _ in range(BLOCKS))
        self.down = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(BLOCKS))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            x = self.first(self._dropped(x, 0.3))
            for taps, up, down in zip(self.taps, self.up, self.down, strict=True):
                padded = nn.functional.pad(nn.functional.layer_norm(x, [WIDTH]), (0, 0, TAPS // 2, TAPS // 2))
                mixed = sum(padded[tap : tap + len(x)] * taps[tap] for tap in range(TAPS))
                x = x + down(self._dropped(up(mixed).relu(), 0.2))
            return self.last(nn.functional.layer_norm(x, [WIDTH])).float()

    def _dropped(self, x: torch.Tensor, share: float) -> torch.Tensor:
        """Applies dropout to the same channels for about a second.

        Otherwise the neighbouring frames would make up for them.
        """
        if not self.training:
            return x
        spans = x.view(-1, 64, x.shape[1])
        return (spans * nn.functional.dropout(torch.ones_like(spans[:, :1]), share)).view_as(x)


def phrases(window: Window, encoder: Encoder) -> Iterator[Phrase]:
    encoded = torch.from_numpy(head_input(encoder.layers(window.samples))).bfloat16()
    for (start, end), sounds in zip(pairwise([0, *window.ends]), window.phones, strict=True):
        phones = torch.tensor([PHONES.index(sound) for sound in sounds], dtype=torch.long)
        end = min(end, len(encoded), len(window.defects))
        yield Phrase(encoded[start:end].clone(), phones, torch.from_numpy(window.defects[start:end]))


def batches(corpus: list[Phrase], rng: Random) -> list[list[Phrase]]:
    found: list[list[Phrase]] = [[]]
    for phrase in rng.sample(corpus, len(corpus)):
        if sum(len(one.encoded) for one in (*found[-1], phrase)) > BATCH_FRAMES:
            found.append([])
        found[-1].append(phrase)
    return found


def _mix_in_other_frames(x: torch.Tensor) -> torch.Tensor:
    """Mixes in frames of other phrases. There is little speech to train on, and the head would learn it by heart."""
    shares = (torch.rand(len(x) // 64, 1) * MAX_MIX_SHARE).repeat_interleave(64, 0).to(x.dtype)
    return torch.addcmul(x, shares, x[torch.randperm(len(x))])


def loss(head: nn.Module, batch: list[Phrase], worst: float) -> torch.Tensor:
    """Returns a batch's loss.

    A phrase that costs more than `worst` for each phone is left out, since its text is likely not what was said.
    """
    encoded, phones, defects = zip(*batch, strict=True)
    used = sum(frames := [len(one) for one in encoded])
    x = torch.cat([*encoded, encoded[0].new_zeros(BATCH_FRAMES - used, encoded[0].shape[1])])
    scores = head(_mix_in_other_frames(x))
    heard = scores[:used].split(frames)
    lengths, counts = (torch.tensor([len(one) for one in part]) for part in (heard, phones))
    scores = scores[:used]
    sounds = nn.utils.rnn.pad_sequence(scores[:, :-DEFECTS].log_softmax(1).split(frames))
    spelling = nn.functional.ctc_loss(sounds, torch.cat(phones), lengths, counts, reduction="none", zero_infinity=True)
    noticing = nn.functional.binary_cross_entropy_with_logits(
        scores[:, -DEFECTS:], torch.cat(defects), torch.tensor([2.0, 0.5]), reduction="sum"
    )
    return (spelling[(counts > 0) & (spelling < worst * (counts + 2))].sum() + noticing) * 4 / len(scores)


def fit(corpus: list[Phrase], epochs: int) -> Head:
    torch.manual_seed(0)
    sample = torch.cat([phrase.encoded for phrase in corpus[::50]]).float()
    mean, spread = sample.mean(0), sample.std(0)
    for phrase in corpus:
        phrase.encoded.copy_((phrase.encoded - mean) / spread)
    head, plan = Head(len(mean)), [batches(corpus, Random(epoch)) for epoch in range(epochs)]
    optimisers, compiled, total_steps = _optimisers(head), torch.compile(head), sum(map(len, plan))
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(one, lambda step: min((step + 1) / 50, 1, 1.4 * (1 - step / total_steps)))
        for one in optimisers
    ]
    for epoch, steps in enumerate(plan, 1):
        total = 0.0
        for batch in steps:
            head.zero_grad()
            (cost := loss(compiled, batch, math.inf if epoch < 3 else MAX_LOSS_PER_PHONE)).backward()
            nn.utils.clip_grad_norm_(head.parameters(), 1.0)
            for stepper in (*optimisers, *schedules):
                stepper.step()
            total += cost.item()
        print(f"epoch {epoch}: loss {total / len(steps):.3f}, after {time.process_time():.0f} s", flush=True)
    with torch.no_grad():  # The first layer takes over the scaling.
        head.first.weight /= spread
        head.first.bias -= head.first.weight @ mean
    head.eval()
    return head


def _optimisers(head: Head) -> list[torch.optim.Optimizer]:
    """Returns Muon for the inner matrices, which it fits in fewer steps, and AdamW for the rest."""
    matrices = [layer.weight for layer in (head.first, *head.up, *head.down)]
    others = [one for one in head.parameters() if not any(one is matrix for matrix in matrices)]
    return [
        torch.optim.Muon(matrices, 3e-3, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, 3e-3, weight_decay=0.01, fused=True),
    ]


def save(network: nn.Module, file: Path) -> None:
    np.savez(file, **{name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()})
