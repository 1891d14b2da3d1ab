"""Decodes recordings, block by block, and notices when one is not whole."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from phrasebook.errors import InputError

RATE = 16_000
MAX_HOURS = 4
BLOCK_SECONDS = 10
LOUD = 0.3
SHORTFALL_SECONDS = 0.35
"""Codecs pad and trim a little, so only a larger difference from the stated length is a loss."""
EXACT_SHORTFALL_SECONDS = 0.01
LONGEST_SKIP = 0.1

Samples = NDArray[np.float32]

# Containers that hold their own sound. A playlist could make the decoder open other files or addresses.
_FORMATS = "ogg,wav,w64,mp3,mov,mp4,m4a,flac,aac,amr,matroska,webm,gsm,aiff,au,caf"
_UNKNOWN_WAV_SIZES = (0, 0xFFFFFFFF, 0x7FFFFFFF)
_LONGEST_OGG_PAGE = 65_307


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.seconds = 0.0
        self.damage: str | None = None
        """Like `seconds`, known once every block has been read."""

    def blocks(self) -> Iterator[Samples]:
        """Arrays of one or two channels by samples."""
        try:
            with self.path.open("rb") as file:
                self.damage = _cut_short(file)
                file.seek(0)
                # Raw GSM has no header to know it by.
                raw = "gsm" if self.path.suffix.lower() == ".gsm" and file.peek(1)[:1] >= b"\xd0" else None
                with av.open(file, "r", raw, {"format_whitelist": _FORMATS}, metadata_errors="ignore") as container:
                    yield from self._decode(container)
        except av.FFmpegError as error:
            raise InputError(f"{self.path}: not a transcript, nor audio that can be decoded") from error
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from error
        if not self.seconds:
            raise InputError(f"{self.path}: the recording holds no sound that can be decoded")

    def _decode(self, container: av.container.InputContainer) -> Iterator[Samples]:
        if not container.streams.audio:
            raise InputError(f"{self.path}: the file has no audio track")
        stream = container.streams.audio[0]
        stream.codec_context.options = {"err_detect": "crccheck+explode"}
        stated = float(stream.duration * stream.time_base) if stream.duration and stream.time_base else 0.0
        self._refuse_beyond_limit(stated)
        resampler = av.AudioResampler("fltp", "stereo" if stream.channels == 2 else "mono", RATE, RATE * BLOCK_SECONDS)
        for frame in self._frames(container, stream):
            try:
                blocks = resampler.resample(frame)
            except ValueError:
                self.damage = f"its format changes at {self.seconds:.0f} s"
                blocks = []
            for block in blocks:
                self.seconds += block.samples / RATE
                self._refuse_beyond_limit(self.seconds)
                yield np.nan_to_num(block.to_ndarray().astype(np.float32), posinf=0.0, neginf=0.0)
        # Without an index, the length of these is only guessed from the bit rate.
        guessed = container.format.name in ("aac", "amr") or (container.format.name == "mp3" and not stream.start_time)
        allowed = EXACT_SHORTFALL_SECONDS if container.format.name == "flac" else SHORTFALL_SECONDS
        if not guessed and stated - self.seconds > allowed:
            self.damage = f"only {self.seconds:.1f} s of its {stated:.1f} s can be decoded"

    def _frames(self, container: av.container.InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame | None]:
        due: int | None = None
        try:
            for packet in container.demux(stream):
                if due and packet.pts and packet.time_base and (packet.pts - due) * packet.time_base > LONGEST_SKIP:
                    self.damage = f"a part is missing at {float(due * packet.time_base):.0f} s"
                due = packet.pts + packet.duration if packet.pts is not None and packet.duration else None
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    if packet.size > 1:  # WAV pads an odd length with one byte.
                        self.damage = "some of its frames cannot be decoded"
        except av.FFmpegError:
            self.damage = "it cannot be read to its end"
        yield None

    def _refuse_beyond_limit(self, seconds: float) -> None:
        if seconds > MAX_HOURS * 3600:
            raise InputError(f"{self.path}: longer than the limit of {MAX_HOURS} hours; split it")


def read_samples(path: Path) -> Samples:
    """A whole recording, mixed down to one channel."""
    return np.concatenate([block.mean(axis=0) for block in Recording(path).blocks()])


def levelled(samples: Samples) -> Samples:
    """At the loudness that the voice detector and the models expect, however quiet the recording."""
    centred = samples - samples.mean()
    scaled: Samples = centred * np.float32(LOUD / max(float(np.percentile(np.abs(centred), 98)), 1e-6))
    return scaled


def to_opus(samples: Samples, bit_rate: int = 24_000) -> bytes:
    """An Ogg/Opus file, which is what a voice note is."""
    buffer = io.BytesIO()
    with av.open(buffer, "w", "ogg") as container:
        stream = container.add_stream("libopus", RATE, layout="mono", bit_rate=bit_rate)
        assert isinstance(stream, av.AudioStream)
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return buffer.getvalue()


def _cut_short(file: io.BufferedReader) -> str | None:
    """WAV and Ogg decode without complaint when their end is missing."""
    head = file.read(4096)
    size = file.seek(0, io.SEEK_END)
    if head[:4] == b"RIFF" and 0 < (data := head.find(b"data")) < len(head) - 8:
        (stated,) = struct.unpack_from("<I", head, data + 4)
        if stated not in _UNKNOWN_WAV_SIZES and stated < 0x7FFF0000 and data + 8 + stated > size + 1:
            return "the file ends before the length in its header"
    if head[:4] == b"OggS":
        file.seek(max(0, size - _LONGEST_OGG_PAGE))
        page = file.read().rpartition(b"OggS\0")[2]
        segments = page[21] if len(page) > 21 else 0
        if len(page) < 22 + segments + sum(page[22 : 22 + segments]) or not page[0] & 4:
            return "the file ends before its last page"
    return None
