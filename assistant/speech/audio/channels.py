"""Decides whether a recording has one speaker on each channel, and separates the channels or mixes them to mono."""

from itertools import combinations

import numpy as np

from assistant.speech.audio.samples import RATE, Samples, normalise_loudness

SILENT_PEAK = 1e-4
DEAD_CHANNEL = 10 ** (-48 / 20)
"""A channel this far below the loudest holds only what a codec leaks into it."""
SHARED_FRAMES = 0.5
"""Two channels hold the same sound, and not a speaker each, if they are loud together for this share of the time."""

_LOUDNESS_FRAME = RATE // 10


def mix_down(section: Samples) -> Samples:
    """Mixes the channels to mono.

    A channel that is wired in opposite phase is inverted first, or the two would cancel.
    """
    loudest = section[section.std(axis=1).argmax()]
    signs = np.where(section @ loudest < 0, -1, 1).astype(np.float32)
    return normalise_loudness(signs @ section)


def separate_speakers(section: Samples) -> dict[int, Samples] | None:
    """Returns each speaker's channel with the crosstalk silenced, or None if they do not have a channel each."""
    if len(section) < 2:
        return None
    padded = np.pad(section, ((0, 0), (0, -section.shape[1] % _LOUDNESS_FRAME)))
    frames = padded.reshape(len(section), -1, _LOUDNESS_FRAME)
    loudness = frames.std(axis=2)
    floor, top = np.percentile(loudness, 10, axis=1), np.percentile(loudness, 98, axis=1)
    # Someone who says one word in a long call is loud for less than a fiftieth of it.
    top = np.where(top < 2 * floor + SILENT_PEAK, loudness.max(axis=1), top)
    live = np.flatnonzero((top >= 2 * floor + SILENT_PEAK) & (top > DEAD_CHANNEL * top.max())).tolist()
    if len(live) < 2:
        return None
    relative = (loudness[live] - floor[live, None]) / (top - floor)[live, None]
    for one, other in combinations(relative > 0.35, 2):
        if (one & other).sum() > SHARED_FRAMES * min(one.sum(), other.sum()):
            return None
    smooth = np.array([np.convolve(row, np.ones(5) / 5, "same")[: len(row)] for row in relative])
    leaks = (smooth < 0.5 * smooth.max(axis=0)) & (smooth.max(axis=0) > 0.05)
    return {
        channel: normalise_loudness((frames[channel] * ~leak[:, None]).ravel()[: section.shape[1]])
        for channel, leak in zip(live, leaks, strict=True)
    }
