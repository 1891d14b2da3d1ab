"""Trains the voice print network to identify a speaker from a short crop of speech, whatever the channel."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from random import Random

import torch
from torch import nn

from assistant.speech.audio.spectrum import spectrum
from training.augmentation import OVERLAP, Window

DILATIONS, WIDTH, SIZE = (1, 2, 3, 1), 192, 64
STEPS, BATCH_FRAMES = 6000, 2304
CROP_FRAMES = (24, 48, 72)
"""The lengths of the crops, from one word to a short phrase."""
SCALE, MARGIN = 20.0, 0.1
"""Each crop must be nearer to its own voice than to every other, even the most similar, by this margin."""


def network(bins: int) -> nn.Sequential:
    layers = []
    for layer, dilation in enumerate(DILATIONS):
        convolution = nn.Conv1d(WIDTH if layer else bins, WIDTH, 3, padding=dilation, dilation=dilation)
        layers += [convolution, nn.BatchNorm1d(WIDTH), nn.ReLU()]
    return nn.Sequential(
        *layers, nn.AdaptiveAvgPool1d(1), nn.Conv1d(WIDTH, SIZE, 1), nn.BatchNorm1d(SIZE, affine=False)
    )


def prints(layers: nn.Sequential, spectra: torch.Tensor) -> torch.Tensor:
    with torch.autocast("cpu", torch.bfloat16):
        return nn.functional.normalize(layers(spectra.transpose(1, 2))[..., 0].float())


def for_numpy(layers: nn.Sequential) -> nn.ModuleList:
    """Returns the convolutions for inference, each fused with the batch normalisation that follows it."""
    pairs = ((one, following) for one, following in pairwise(layers.eval()) if isinstance(one, nn.Conv1d))
    return nn.ModuleList(nn.utils.fuse_conv_bn_eval(*pair) for pair in pairs)


def random_crop(windows: list[torch.Tensor], frames: int, rng: Random) -> torch.Tensor:
    """Returns the louder of two random crops, so that few crops are pauses."""
    window = rng.choice(windows)
    starts = (rng.randrange(len(window) - frames + 1) for _ in range(2))
    return max((window[start : start + frames].float() for start in starts), key=lambda part: float(part.mean()))


def random_equalisation(spectra: torch.Tensor) -> torch.Tensor:
    gains = nn.functional.interpolate(torch.randn(len(spectra), 1, 5) * 0.5, spectra.shape[2], mode="linear")
    return spectra + gains + torch.randn(len(spectra), 1, 1) * 0.5


def fit(corpus: Iterable[tuple[str, Window]], steps: int = STEPS) -> nn.ModuleList:
    """Trains the network on windows, each with its speaker's name.

    At another pitch, a speaker counts as another voice.
    """
    torch.manual_seed(0)
    rng, spoken = Random(0), defaultdict(list)
    for name, window in corpus:
        if len(frames := spectrum(window.samples)) >= max(CROP_FRAMES) and not window.defects[:, OVERLAP].any():
            spoken[name, window.pitch].append(torch.from_numpy(frames).half())
    voices = [windows for windows in spoken.values() if len(windows) > 1]
    layers = network(voices[0][0].shape[1])
    centres = nn.Parameter(torch.randn(len(voices), SIZE) * 0.1)
    optimiser = torch.optim.AdamW([*layers.parameters(), centres], weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps, pct_start=0.1)
    for step in range(steps):
        length = rng.choice(CROP_FRAMES)
        chosen = rng.choices(range(len(voices)), k=BATCH_FRAMES // length)
        found = prints(
            layers, random_equalisation(torch.stack([random_crop(voices[voice], length, rng) for voice in chosen]))
        )
        likeness, truth = found @ nn.functional.normalize(centres).T, torch.tensor(chosen)
        margins = MARGIN * nn.functional.one_hot(truth, len(voices))
        loss = nn.functional.cross_entropy(SCALE * (likeness - margins), truth)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if step % 500 == 0:
            print(f"step {step}: loss {loss.item():.2f}", flush=True)
    return for_numpy(layers)
