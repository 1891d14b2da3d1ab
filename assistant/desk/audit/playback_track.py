"""Joins a call's recordings into one WAV track that browsers can play and seek. They cannot play GSM or A-law."""

import wave
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from mmap import ACCESS_READ, mmap
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from assistant.logbook.audio import audio_path, is_intact, is_kept
from assistant.logbook.queries.call_data_classes import Clip
from assistant.logbook.store import Logbook
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE
from phrasebook.user_input import InputError

PEAKS = 240
GAP_SECONDS = 0.4
"""The silence put between the clips of a call."""
TRACKS_REMEMBERED, SOUNDS_REMEMBERED = 512, 8

_PCM = np.dtype(np.int16)


class NoAudioReason(StrEnum):
    """Why a call cannot be heard."""

    TYPED = "typed"
    REMOVED = "removed"
    DAMAGED = "damaged"


@dataclass(frozen=True, slots=True)
class Track:
    home: Path
    clips: tuple[Clip, ...]
    starts: tuple[float, ...]
    seconds: float
    peaks: tuple[float, ...]
    """The waveform: levels from 0 to 1, at even steps."""

    def offset(self, turn: int) -> float | None:
        """Returns where this turn's clip starts on the track, or None for a typed turn."""
        clips = zip(self.clips, self.starts, strict=True)
        return next((start for clip, start in clips if clip.turns is None or turn in clip.turns), None)

    def wav(self) -> mmap:
        return _sound(self.home, self.clips)[0]


def track_of(logbook: Logbook, clips: tuple[Clip, ...]) -> Track | NoAudioReason:
    if not clips:
        return NoAudioReason.TYPED
    if not all(is_kept(logbook, clip.name) for clip in clips):
        return NoAudioReason.REMOVED
    if not all(is_intact(audio_path(logbook.home, clip.name), clip.name) for clip in clips):
        return NoAudioReason.DAMAGED
    try:
        return _track(logbook.home, clips)
    except InputError:
        return NoAudioReason.DAMAGED


@lru_cache(TRACKS_REMEMBERED)
def _track(home: Path, clips: tuple[Clip, ...]) -> Track:
    return _sound(home, clips)[1]


@lru_cache(SOUNDS_REMEMBERED)
def _sound(home: Path, clips: tuple[Clip, ...]) -> tuple[mmap, Track]:
    """Decodes the clips into an anonymous temporary file, since hours of audio would not fit in memory.

    The file disappears when its last reader does.
    """
    starts: list[float] = []
    with TemporaryFile() as file:
        with wave.open(file, "wb") as writer:
            writer.setparams((1, _PCM.itemsize, RATE, 0, "NONE", ""))
            legs = all(clip.turns is None for clip in clips)
            for together in [clips] if legs else [(clip,) for clip in clips]:
                if starts:
                    writer.writeframes(np.zeros(int(GAP_SECONDS * RATE), _PCM).tobytes())
                starts += [writer.tell() / RATE] * len(together)
                for block in Recording(*(audio_path(home, clip.name) for clip in together)).blocks():
                    writer.writeframes((block.mean(axis=0).clip(-1, 1) * np.iinfo(_PCM).max).astype(_PCM).tobytes())
            count = writer.tell()
        file.flush()
        sound = mmap(file.fileno(), 0, access=ACCESS_READ)
    samples = np.frombuffer(sound, _PCM, offset=len(sound) - count * _PCM.itemsize)
    levels = [int(np.abs(part).max(initial=0)) for part in np.array_split(samples, PEAKS)]
    loudest = max(*levels, 1)
    return sound, Track(home, clips, tuple(starts), count / RATE, tuple(level / loudest for level in levels))
