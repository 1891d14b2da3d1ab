"""Computes the spectrum and the loudness of speech, frame by frame."""

import numpy as np

from assistant.speech.audio.samples import RATE, Floats, Samples

BINS = slice(2, 122)
"""The frequency bins of the telephone band. They are fine enough to show the pitch."""
HOP = RATE // 50

_WINDOW = 512


def spectrum(samples: Samples) -> Floats:
    """Returns the log power spectrum, with a row for each 20 ms."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _WINDOW // 2), _WINDOW)[::HOP]
    power = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW).astype(np.float32))[:, BINS]) ** 2
    logs: Floats = np.log(power + 1e-3).astype(np.float32)
    return logs


def loudness(samples: Samples) -> Floats:
    """Returns the loudness of each 20 ms in decibels, leaving out low-frequency rumble."""
    return decibels_of(spectrum(samples))


def decibels_of(logs: Floats) -> Floats:
    decibels: Floats = 10 * np.log10(np.exp(logs[:, 8:]).sum(axis=1))
    return decibels


def decibels_above_noise(speech: Samples) -> float:
    """Estimates the signal-to-noise ratio, as how much louder the vowels are than the pauses."""
    return float(np.diff(np.percentile(loudness(speech), [5, 90]))[0])
