"""Inspects an audio file's container for problems that the decoder ignores.

These are a truncated file, a missing part, an outdated length in the header, and no header at all.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import SEEK_END
from pathlib import Path
from typing import BinaryIO

import numpy as np

from assistant.speech.audio.file_name_conventions import HEADERLESS, Headerless

SNIFFED_BYTES = 1 << 20
_SIGNATURES = (b"RIFF", b"RF64", b"OggS", b"fLaC", b".snd", b"FORM", b"caff", b"#!AMR")
_UNKNOWN_WAV_SIZE = 0x7FFF0000
"""A recorder that cannot seek back to the header writes this size or more."""
_INTERLEAVED_STEP = 0.8
"""Samples are interleaved below this ratio: the energy of the differences two samples apart, over that of the
differences between neighbours. It is 1 in noise, and more in mono speech.
"""
_GSM_FRAME, _GSM_MARK = 33, 0xD
_PAGE = struct.Struct("<5sBqIIIB")
_LAST_PAGE = 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class OpenOptions:
    """How the decoder is to open a file, and what is already known to be wrong with it."""

    demuxer: str | None = None
    options: dict[str, str] = field(default_factory=dict)
    damage: str | None = None
    rate_assumed: bool = False


def inspect(path: Path) -> OpenOptions:
    with path.open("rb") as file:
        head = file.read(SNIFFED_BYTES)
        size = file.seek(0, SEEK_END)
        if head.startswith(b"RIFF"):
            return _wav(file, size)
        if head.startswith(b"OggS"):
            return OpenOptions(damage=_ogg_damage(file))
        if path.suffix.lower() in HEADERLESS and not head.strip(b"\0"):
            # The silence before a call is answered shows neither an encoding nor channels.
            file.seek(0)
            while (head := file.read(SNIFFED_BYTES)) and not head.strip(b"\0"):
                pass
            return _headerless(HEADERLESS[path.suffix.lower()], head + file.read(SNIFFED_BYTES))
    if head.startswith(b"FORM") and size > 9 + int.from_bytes(head[4:8]):
        return OpenOptions(damage="it goes on past the length in its header")
    if not head.startswith(_SIGNATURES) and (named := HEADERLESS.get(path.suffix.lower())):
        return _headerless(named, head)
    is_gsm = len(head) >= 10 * _GSM_FRAME and all(byte >> 4 == _GSM_MARK for byte in head[::_GSM_FRAME])
    return OpenOptions("gsm" if is_gsm else None)


def _headerless(named: Headerless, head: bytes) -> OpenOptions:
    options = {"sample_rate": str(named.rate)} if named.rate else {}
    if named.demuxer is None and _is_interleaved(head):
        return OpenOptions("s16le", options | {"ch_layout": "stereo"}, rate_assumed=True)
    return OpenOptions(named.demuxer or _smoothest_encoding(head), options, rate_assumed=named.demuxer is None)


def _is_interleaved(head: bytes) -> bool:
    """Returns whether the bytes are two channels of linear samples, as Asterisk's MixMonitor writes with option D.

    In mono, a sample is closest to the next one. In stereo, the next is the other speaker's, and the one after is
    close.
    """
    samples = np.frombuffer(head[: len(head) // 2 * 2], "<i2").astype(float)
    to_next, to_second = (np.square(samples[lag:] - samples[:-lag]).sum() for lag in (1, 2))
    return bool(to_second < _INTERLEAVED_STEP * to_next)


def _smoothest_encoding(head: bytes) -> str:
    """Guesses a headerless file's encoding, as the one that gives the smoothest signal.

    Speech changes little from one sample to the next, but in the wrong encoding it jumps about.
    """
    codes = np.frombuffer(head, np.uint8).astype(np.int32)

    def expanded(bits: np.ndarray) -> np.ndarray:
        return np.asarray(np.where(bits & 0x80, 1, -1) * np.exp2((bits & 0x7F) / 16))

    readings = {
        "s16le": np.frombuffer(head[: len(head) // 2 * 2], "<i2").astype(float),
        "alaw": expanded(codes ^ 0x55),
        "mulaw": expanded(~codes),
    }
    return min(
        readings, key=lambda name: np.square(np.diff(readings[name])).sum() / (1 + np.square(readings[name]).sum())
    )


def _wav(file: BinaryIO, size: int) -> OpenOptions:
    chunks = list(_chunks(file, 12, size))
    data = next((end for name, end in chunks if name == b"data"), None)
    if data is None or data >= _UNKNOWN_WAV_SIZE:
        return OpenOptions()
    if data > size + 1:
        return OpenOptions(damage="the file ends before the length in its header")
    # A recorder that dies, or is copied mid-call, leaves the length that it last wrote.
    only_tags_follow = abs(chunks[-1][1] - size) <= 1 and all(name != b"RIFF" for name, _ in chunks)
    return OpenOptions() if only_tags_follow else OpenOptions(options={"ignore_length": "1"})


def _chunks(file: BinaryIO, start: int, size: int) -> Iterator[tuple[bytes, int]]:
    """Yields the name and the end of each RIFF chunk, for as long as the bytes read as chunks."""
    while start + 8 <= size:
        file.seek(start)
        name, length = struct.unpack("<4sI", file.read(8))
        if not (name.isascii() and name.decode().isprintable()):
            return
        yield name, start + 8 + length
        start += 8 + length + length % 2


def _ogg_damage(file: BinaryIO) -> str | None:
    """Returns why an Ogg file is damaged, or None.

    Phones often end on a whole page with no end-of-stream flag, so only a partial, corrupt or missing page counts.
    """
    file.seek(0)
    due: dict[int, int] = {}
    flags, lacing = 0, b""
    while header := file.read(_PAGE.size):
        if not b"OggS".startswith(header[:4]):  # After a flagged end, it is a tag or padding.
            return None if flags & _LAST_PAGE else "one of its pages is corrupt"
        if len(header) < _PAGE.size:
            return "the file ends in the middle of a page"
        _, flags, _, stream, number, checksum, segments = _PAGE.unpack(header)
        lacing = file.read(segments)
        body = file.read(sum(lacing))
        if len(lacing) < segments or len(body) < sum(lacing):
            return "the file ends in the middle of a page"
        if checksum != page_checksum(header[:22] + bytes(4) + header[26:] + lacing + body):
            return "one of its pages is corrupt"
        if number and number != due.get(stream, number):
            return "one of its pages is missing"
        due[stream] = number + 1
    return "the file ends in the middle of a packet" if lacing.endswith(b"\xff") else None


def page_checksum(page: bytes) -> int:
    """Returns the checksum of an Ogg page. Ogg's CRC is zlib's with the bits of each byte in the opposite order."""
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED))
