"""Converts between the telephone codecs and 16-bit samples. Each codec has one byte for each tick of RTP's clock."""

from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

CLOCK_RATE = 8000
"""The rate of RTP timestamps. It holds for G.722 too, although that is sampled at 16 kHz (RFC 3551 §4.5.2)."""
COMFORT_NOISE, KEY_PRESS = "CN", "TELEPHONE-EVENT"

Pcm = NDArray[np.int16]

_REACH = 32
_HALF_BAND = np.sinc(np.arange(-_REACH, _REACH + 1) / 2) / 2 * np.kaiser(2 * _REACH + 1, 9)
"""A low-pass filter that keeps the lower half of the band."""


class Codec(NamedTuple):
    payload_type: int
    rate: int
    ffmpeg_name: str

    def decode(self, payload: bytes) -> Pcm:
        return np.concatenate([frame.to_ndarray()[0] for frame in self._context("r").decode(av.Packet(payload))])

    def encode(self, samples: Pcm) -> bytes:
        context = self._context("w")
        return b"".join(map(bytes, [*context.encode(_frame(samples, self.rate)), *context.encode(None)]))

    def _context(self, mode: str) -> av.AudioCodecContext:
        context = av.CodecContext.create(self.ffmpeg_name, "r" if mode == "r" else "w")
        assert isinstance(context, av.AudioCodecContext)
        context.sample_rate, context.layout, context.format = self.rate, av.AudioLayout("mono"), av.AudioFormat("s16")
        return context


CODECS = {
    "PCMA": Codec(8, 8000, "pcm_alaw"),
    "PCMU": Codec(0, 8000, "pcm_mulaw"),
    "G722": Codec(9, 16_000, "g722"),
}


def resampled(samples: Pcm, rate: int, to: int) -> Pcm:
    """Converts between 8 and 16 kHz.

    PyAV's resampler keeps its threads and buffers until a full garbage collection, and a live call would make four a
    second. The filter here has the same shape as FFmpeg's.
    """
    if rate == to or not len(samples):
        return samples
    up, down = (2, 1) if to > rate else (1, 2)
    spread = np.zeros(len(samples) * up)
    spread[::up] = samples
    filtered = np.convolve(spread, up * _HALF_BAND)[_REACH:-_REACH:down]
    return filtered[: len(samples) * up // down].round().clip(-32768, 32767).astype(np.int16)


def _frame(samples: Pcm, rate: int) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples)[None], "s16", "mono")
    frame.sample_rate = rate
    return frame
