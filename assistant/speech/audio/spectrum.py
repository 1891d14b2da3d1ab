"""The spectrum and the loudness of speech, frame by frame."""

import numpy as np

from assistant.speech.audio.samples import RATE, Floats, Samples

BINS = slice(2, 122)
"""The telephone band, in steps fine enough to show the pitch."""
HOP = RATE // 50

_WINDOW = 512


def spectrum(samples: Samples) -> Floats:
    """Log power, a row for each 20 ms."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _WINDOW // 2), _WINDOW)[::HOP]
    power = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW).astype(np.float32))[:, BINS]) ** 2
    logs: Floats = np.log(power + 1e-3).astype(np.float32)
    return logs


def loudness(samples: Samples) -> Floats:
    """In decibels, above the rumble, for each 20 ms."""
    return decibels_of(spectrum(samples))


def decibels_of(logs: Floats) -> Floats:
    decibels: Floats = 10 * np.log10(np.exp(logs[:, 8:]).sum(axis=1))
    return decibels


def decibels_above_noise(speech: Samples) -> float:
    """How far the vowels stand above the pauses."""
    return float(np.diff(np.percentile(loudness(speech), [5, 90]))[0])
