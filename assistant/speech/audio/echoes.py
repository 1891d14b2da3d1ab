"""Detects and silences echoes, by finding the same harmonics again at a constant delay."""

from itertools import permutations

import numpy as np

from assistant.speech.audio.samples import RATE, Floats, Samples, normalise_loudness
from assistant.speech.audio.spectrum import loudness, spectrum

SHORTEST_DELAY, LONGEST_DELAY = 4, 150
"""The range of delays that is searched, in frames of 20 ms."""
MIN_PEAK_PROMINENCE = 0.05
"""How much better a whole recording must match at one delay than at those near it."""
FAINT_PROMINENCE, CHANCE_PROMINENCE = 0.04, 1.6
"""A faint echo in the same channel needs only the first, but also the second over the root of the number of frames."""
MIN_CORRELATION = 0.4
"""The correlation from which two short windows count as the same sound."""
MAX_ECHO_POWER = 1.5
"""An echo has at most so many times the power of its source."""
MIN_ATTENUATION_DB, LEVEL_TOLERANCE_DB = 13.0, 5.0
"""How much weaker an echo in the same channel must be to be ignored, and how much its level may vary."""

_FRAME = RATE // 50
_WINDOW_FRAMES = 11


def without_echoes(section: Samples) -> Samples:
    """Silences each channel where it holds nothing but another's echo."""
    if len(section) < 2:
        return section
    patterns, cleaned = [_harmonics(normalise_loudness(channel)) for channel in section], section.copy()
    frames = np.pad(section, ((0, 0), (0, len(patterns[0]) * _FRAME - section.shape[1])))
    power = [_smoothed(channel.reshape(-1, _FRAME).var(axis=1)) for channel in frames]
    for near, far in permutations(range(len(section)), 2):
        if delay := _delay(patterns[near], patterns[far]):
            source, heard = patterns[near][:-delay], patterns[far][delay:]
            both, *each = (_smoothed((a * b).sum(axis=1)) for a, b in ((source, heard), (source,) * 2, (heard,) * 2))
            weaker = power[far][delay:] < MAX_ECHO_POWER * power[near][:-delay]
            echo = weaker & (_smoothed(both > MIN_CORRELATION * np.sqrt(each[0] * each[1]) + 1e-6) > 0)
            cleaned[far] *= ~np.repeat(np.pad(echo, (delay, 0)), _FRAME)[: section.shape[1]]
    return cleaned


def has_own_echo(speech: Samples) -> bool:
    return bool(_delay(pattern := _harmonics(speech), pattern, 2 * MIN_PEAK_PROMINENCE))


def without_own_echo(channel: Samples, part: slice) -> Samples:
    """Silences the pauses that a faint echo fills, in one part of a channel."""
    if not (echoed := _echo_only_frames(normalise_loudness(channel[part]))).any():
        return channel
    # The sound fades out, since a word before an abrupt silence would be taken as cut.
    cleaned, gains = channel.copy(), np.minimum(_smoothed(~echoed) / (_WINDOW_FRAMES // 2), 1) ** 2
    cleaned[part] *= np.interp(np.arange(len(cleaned[part])) / _FRAME, np.arange(len(gains)), gains)
    return cleaned


def _echo_only_frames(speech: Samples) -> np.ndarray:
    decibels, pattern = loudness(speech), _harmonics(speech)
    if not (delay := _delay(pattern, pattern, max(FAINT_PROMINENCE, CHANCE_PROMINENCE / len(pattern) ** 0.5))):
        return np.zeros(len(decibels), bool)
    source, drops = decibels[:-delay], decibels[delay:] - decibels[:-delay]
    gain = np.percentile(drops[source > np.percentile(source, 70)], 10)
    explained = (drops < gain + LEVEL_TOLERANCE_DB) & (gain < -MIN_ATTENUATION_DB)
    # An echo has silences too. Only those beside it count, since a faint voice can be as quiet as they are.
    explained |= (_smoothed(explained) > 0) & (decibels[delay:] < np.percentile(decibels, 2) + LEVEL_TOLERANCE_DB)
    pause = _smoothed(_smoothed(explained) >= _WINDOW_FRAMES - 2) > 0
    return np.pad(pause & (explained | (drops < -MIN_ATTENUATION_DB)), (delay, 0))


def _harmonics(samples: Samples) -> Floats:
    """Returns each frame's harmonics, without steady tones or the spectral envelope of the voice and channel."""
    logs = np.maximum(spectrum(samples), -1.0)
    ripple: Floats = logs[:, 2:-2] - (logs[:, :-4] + logs[:, 4:]) / 2
    ripple -= np.median(ripple[:: 1 + len(ripple) // 500], axis=0)
    return ripple


def _delay(source: Floats, heard: Floats, least: float = MIN_PEAK_PROMINENCE) -> int:
    """Returns the echo's delay in frames, or 0 if there is no echo."""
    delays = np.arange(SHORTEST_DELAY, min(LONGEST_DELAY, len(source) // 2))
    if not len(delays):
        return 0
    likeness = np.array([np.vdot(source[: len(source) - delay], heard[delay:]) for delay in range(delays[-1] + 4)])
    peaks = likeness[delays] - np.maximum(likeness[delays - 3], likeness[delays + 3])
    return int(delays[peaks.argmax()]) if peaks.max() > least * np.linalg.norm(source) * np.linalg.norm(heard) else 0


def _smoothed(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, np.ones(_WINDOW_FRAMES))[_WINDOW_FRAMES // 2 :][: len(values)]
