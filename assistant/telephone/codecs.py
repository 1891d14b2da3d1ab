"""Converts between the telephone codecs and 16-bit samples. Each codec has one byte for each tick of RTP's clock."""

from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

CLOCK_RATE = 8000
"""The rate of RTP timestamps. It holds for G.722 too, although that is sampled at 16 kHz (RFC 3551 §4.5.2)."""
COMFORT_NOISE, KEY_PRESS = "CN", "TELEPHONE-EVENT"

Pcm = NDArray[np.int16]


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
    if rate == to:
        return samples
    resampler, length = av.AudioResampler("s16", "mono", to), len(samples) * to // rate
    # The filter gives nothing for a very short sound, so silence follows it.
    frames = [*resampler.resample(_frame(np.pad(samples, (0, 64)), rate)), *resampler.resample(None)]
    return np.concatenate([frame.to_ndarray()[0] for frame in frames])[:length]


def _frame(samples: Pcm, rate: int) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples)[None], "s16", "mono")
    frame.sample_rate = rate
    return frame
