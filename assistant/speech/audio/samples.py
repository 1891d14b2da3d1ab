"""Defines the sample rate and types of audio in memory, and normalises, resamples and encodes it."""

import io

import av
import numpy as np
from numpy.typing import NDArray

RATE = 16_000
TARGET_LEVEL = 0.3

Samples = NDArray[np.float32]
Floats = NDArray[np.float32]
Run = tuple[float, float]
"""The start and end, in seconds, of the speech between two pauses."""


def normalise_loudness(samples: Samples) -> Samples:
    """Scales the samples to the loudness that the voice detector and the models expect, however quiet they were."""
    centred = samples - samples.mean()
    scaled: Samples = centred * np.float32(TARGET_LEVEL / max(float(np.percentile(np.abs(centred), 98)), 1e-6))
    return scaled


def slowed(channels: Samples, times: float) -> Samples:
    """Resamples each channel to last that many times as long. The pitch falls with the pace."""
    length = max(1, round(channels.shape[1] * times))
    resampled: Samples = (np.fft.irfft(np.fft.rfft(channels), length) * times).astype(np.float32)
    return resampled


def to_opus(samples: Samples, bit_rate: int = 24_000) -> bytes:
    """Encodes the samples as Ogg/Opus, which is the format of a voice note."""
    buffer = io.BytesIO()
    with av.open(buffer, "w", "ogg") as container:
        stream = container.add_stream("libopus", RATE, layout="mono", bit_rate=bit_rate)
        assert isinstance(stream, av.AudioStream)
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return buffer.getvalue()
