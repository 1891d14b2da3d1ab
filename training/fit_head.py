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

from assistant.speech.audio.samples import Floats
from phrasebook.italian.phonetics import PHONES
from training.augmentation import Window

WIDTH, BLOCKS, TAPS, DEFECTS = 256, 4, 7, 2
LEARNING_RATE, MAX_LOSS_PER_PHONE, MAX_MIX_SHARE = 2e-3, 2.5, 0.9
BATCH_FRAMES, SPANS_A_BATCH = 4096, 64
"""A batch is phrases laid end to end. The head sees only the pauses of a phrase's neighbours, and a fixed shape
compiles well. Dropout and mixing change from one span to the next.
"""


class Phrase(NamedTuple):
    encoded: torch.Tensor
    phones: torch.Tensor
    defects: torch.Tensor
    """It has a row for each frame, while a row of `encoded` may cover several."""

    @property
    def frames(self) -> int:
        return len(self.defects)


class Head(nn.Module):  # type: ignore[misc]
    """The phone head in PyTorch. `assistant.speech.acoustic.phone_head` computes the same in ONNX."""

    def __init__(self, inputs: int, frames_a_row: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, WIDTH if frames_a_row == 1 else 2 * WIDTH)
        self.upsampling = None if frames_a_row == 1 else nn.Linear(2 * WIDTH, frames_a_row * WIDTH)
        self.last = nn.Linear(WIDTH, len(PHONES) + DEFECTS)
        self.taps = nn.Parameter(torch.randn(BLOCKS, TAPS, WIDTH) * 0.3)
        self.up = nn.ModuleList(nn.Linear(WIDTH, 2 * WIDTH) for _ in range(BLOCKS))
        self.down = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(BLOCKS))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.first(self._dropped(x, 0.3))
        if self.upsampling:
            x = self.upsampling(x.relu()).view(-1, WIDTH)
        for taps, up, down in zip(self.taps, self.up, self.down, strict=True):
            padded = nn.functional.pad(nn.functional.layer_norm(x, [WIDTH]), (0, 0, TAPS // 2, TAPS // 2))
            mixed = sum(padded[tap : tap + len(x)] * taps[tap] for tap in range(TAPS))
            x = x + down(self._dropped(up(mixed).relu(), 0.2))
        return self.last(nn.functional.layer_norm(x, [WIDTH]))

    def _dropped(self, x: torch.Tensor, share: float) -> torch.Tensor:
        """Applies dropout to the same channels for about a second.

        Otherwise the neighbouring frames would make up for them.
        """
        if not self.training:
            return x
        spans = x.view(SPANS_A_BATCH, -1, x.shape[1])
        return (spans * nn.functional.dropout(torch.ones_like(spans[:, :1]), share)).view_as(x)


def phrases(window: Window, head_input: Floats, frames_a_row: int) -> Iterator[Phrase]:
    encoded = torch.from_numpy(head_input).bfloat16()
    rows = min(len(encoded), len(window.defects) // frames_a_row)
    borders = [0, *(min(round(end / frames_a_row), rows) for end in window.ends)]
    for (start, end), sounds in zip(pairwise(borders), window.phones, strict=True):
        phones = torch.tensor([PHONES.index(sound) for sound in sounds], dtype=torch.long)
        defects = window.defects[start * frames_a_row : end * frames_a_row]
        yield Phrase(encoded[start:end].clone(), phones, torch.from_numpy(defects))


def batches(corpus: list[Phrase], rng: Random) -> list[list[Phrase]]:
    found: list[list[Phrase]] = [[]]
    for phrase in rng.sample(corpus, len(corpus)):
        if sum(one.frames for one in (*found[-1], phrase)) > BATCH_FRAMES:
            found.append([])
        found[-1].append(phrase)
    return found


def _mix_in_other_frames(x: torch.Tensor) -> torch.Tensor:
    """Mixes in frames of other phrases. There is little speech to train on, and the head would learn it by heart."""
    shares = (torch.rand(SPANS_A_BATCH, 1) * MAX_MIX_SHARE).repeat_interleave(len(x) // SPANS_A_BATCH, 0)
    return torch.addcmul(x, shares, x[torch.randperm(len(x))])


def loss(head: nn.Module, batch: list[Phrase], worst: float) -> torch.Tensor:
    """Returns a batch's loss.

    A phrase that costs more than `worst` for each phone is left out, since its text is likely not what was said.
    """
    encoded, phones, defects = zip(*batch, strict=True)
    used, x = sum(frames := [one.frames for one in batch]), torch.cat(encoded).float()
    x = nn.functional.pad(x, (0, 0, 0, (BATCH_FRAMES - used) * len(x) // used))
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
    head = Head(len(mean), corpus[0].frames // len(corpus[0].encoded))
    plan = [batches(corpus, Random(epoch)) for epoch in range(epochs)]
    compiled, total_steps = torch.compile(head), sum(map(len, plan))
    optimiser = torch.optim.AdamW(head.parameters(), LEARNING_RATE, (0.9, 0.98), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / 50, 1, 1.4 * (1 - step / total_steps))
    )
    for epoch, steps in enumerate(plan, 1):
        total = 0.0
        for batch in steps:
            head.zero_grad()
            (cost := loss(compiled, batch, math.inf if epoch < 3 else MAX_LOSS_PER_PHONE)).backward()
            nn.utils.clip_grad_norm_(head.parameters(), 1.0)
            optimiser.step()
            schedule.step()
            total += cost.item()
        print(f"epoch {epoch}: loss {total / len(steps):.3f}, after {time.process_time():.0f} s", flush=True)
    with torch.no_grad():  # The first layer takes over the scaling.
        head.first.weight /= spread
        head.first.bias -= head.first.weight @ mean
    head.eval()
    return head


def save(network: nn.Module, file: Path) -> None:
    np.savez(file, **{name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()})
