"""Decodes one audio track of a file, block by block, and notices when sound is missing from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from assistant.speech.audio.container_damage_checks import OpenOptions, inspect
from assistant.speech.audio.file_name_conventions import CONVERT, UNREADABLE
from assistant.speech.audio.samples import RATE, Samples
from phrasebook.user_input import InputError

BLOCK_SECONDS = 10
SHORTFALL_SECONDS = 0.35
"""Codecs pad and trim a little, so only a larger difference from the stated length is a loss."""
EXACT_SHORTFALL_SECONDS = 0.01
LONGEST_SKIP = 0.1

# Only self-contained formats are allowed. A playlist could make the decoder open other files or addresses.
_CONTAINERS = "ogg,wav,w64,mp3,mov,mp4,m4a,flac,aac,amr,matroska,webm,aiff,au,caf,asf,avi"
_AMR_SILENCE = {"amrnb": (8, 15), "amrwb": (9, 15)}
"""The frame types that a phone sends in a pause: comfort noise, and no data. The decoder refuses both."""
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
"""Without this, PyAV refuses a file whose tags are not UTF-8. From version 19 it takes them, and has no such option."""


class Track:
    def __init__(self, path: Path, opening: OpenOptions, number: int, delay: float) -> None:
        self.path, self.opening, self._number, self._delay = path, opening, number, delay
        self.damage = opening.damage
        """Why the track is not whole, if it is not. This is final only once every block has been read."""

    def blocks(self) -> Iterator[Samples]:
        """Yields arrays of channels by samples, timed from the start of the file's first track."""
        with _opened(self.path, self.opening) as container:
            stream = container.streams.audio[self._number]
            if stream.codec_context is None:
                raise InputError(f"{self.path}: its sound is in a codec that cannot be read; {CONVERT}")
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
            for start in range(0, delay := round(self._delay * RATE), BLOCK_SECONDS * RATE):
                yield np.zeros((stream.channels, min(BLOCK_SECONDS * RATE, delay - start)), np.float32)
            yield from self._decode(container, stream)

    def _decode(self, container: InputContainer, stream: av.AudioStream) -> Iterator[Samples]:
        stated = float(stream.duration * stream.time_base) if stream.duration and stream.time_base else 0.0
        seconds, broke_off = 0.0, False
        resampler = _Resampler()
        try:
            for frame in self._frames(container, stream):
                seconds += frame.samples / frame.sample_rate
                yield from resampler.take(frame)
        except av.FFmpegError:
            broke_off = True
        yield from resampler.flush()
        name = container.format.name
        # Without an index, the length of these is only guessed from the bit rate.
        guessed = name in ("aac", "amr") or (name == "mp3" and not stream.start_time)
        allowed = EXACT_SHORTFALL_SECONDS if name == "flac" else LONGEST_SKIP if broke_off else SHORTFALL_SECONDS
        if not guessed and stated - seconds > allowed:
            self.damage = f"only {seconds:.1f} s of its {stated:.1f} s can be decoded"
        elif broke_off and not (name == "ogg" and stated):  # Older phones end an Ogg on an empty packet.
            self.damage = "it cannot be read to its end"

    def _frames(self, container: InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame]:
        due: int | None = None
        silence = _AMR_SILENCE.get(stream.codec_context.name.replace("_", ""), ())
        for packet in container.demux(stream):
            if due and packet.pts and packet.time_base and (packet.pts - due) * packet.time_base > LONGEST_SKIP:
                self.damage = f"a part is missing at {float(due * packet.time_base):.0f} s"
            due = packet.pts + packet.duration if packet.pts is not None and packet.duration else None
            if silence and packet.size and bytes(packet)[0] >> 3 & 15 in silence:
                yield _amr_pause(stream)
                continue
            try:
                yield from packet.decode()
            except av.FFmpegError:
                if packet.size > 1 or silence:  # WAV pads an odd length with one byte.
                    self.damage = "some of its frames cannot be decoded"


def tracks_of(path: Path) -> list[Track]:
    try:
        opening = inspect(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    with _opened(path, opening) as container:
        starts = [float((s.start_time or 0) * (s.time_base or 0)) for s in container.streams.audio]
    if not starts:
        raise InputError(f"{path}: the file has no audio track")
    return [Track(path, opening, number, start - min(starts)) for number, start in enumerate(starts)]


@contextmanager
def _opened(path: Path, opening: OpenOptions) -> Iterator[InputContainer]:
    options = {"format_whitelist": opening.demuxer or _CONTAINERS, **opening.options}
    try:
        with path.open("rb") as file, av.open(file, "r", opening.demuxer, options, **_ANY_TAGS) as opened:
            yield opened
    except av.FFmpegError as error:
        named = UNREADABLE.get(path.suffix.lower())
        cause = f"{named}, which cannot be read" if named else "not a transcript, nor audio that can be decoded"
        raise InputError(f"{path}: {cause}; {'' if named else 'if it is a recording, '}{CONVERT}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _amr_pause(stream: av.AudioStream) -> av.AudioFrame:
    rate = stream.codec_context.sample_rate
    frame = av.AudioFrame.from_ndarray(np.zeros((1, rate // 50), np.float32), "fltp", "mono")
    frame.sample_rate = rate
    return frame


class _Resampler:
    """Resamples every channel, and restarts where the format changes, as it may in files that were joined."""

    def __init__(self) -> None:
        self._format: tuple[str, str, int] | None = None
        self._layout: av.AudioLayout | None = None
        self._resampler: av.AudioResampler | None = None

    def take(self, frame: av.AudioFrame) -> Iterator[Samples]:
        if (now := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._format:
            yield from self.flush()
            self._format, self._layout = now, self._layout or frame.layout
            self._resampler = av.AudioResampler("flt", self._layout, RATE, RATE * BLOCK_SECONDS)
        frame.pts = None
        yield from self._resample(frame)

    def flush(self) -> Iterator[Samples]:
        return self._resample(None)

    def _resample(self, frame: av.AudioFrame | None) -> Iterator[Samples]:
        for block in self._resampler.resample(frame) if self._resampler else ():
            samples = np.ascontiguousarray(block.to_ndarray().reshape(block.samples, -1).T, np.float32)
            yield np.nan_to_num(samples, posinf=0.0, neginf=0.0)
