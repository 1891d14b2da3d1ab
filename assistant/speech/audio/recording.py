"""Reads the audio of one call, from all of its files and tracks at once."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from assistant.speech.audio.decoding import BLOCK_SECONDS, tracks_of
from assistant.speech.audio.samples import RATE, Samples
from phrasebook.user_input import InputError

MAX_HOURS = 4
MAX_TRACKS = 16


class TooLongError(InputError):
    """The recording lasts longer than its reader allows."""


class Recording:
    def __init__(self, *legs: Path, max_seconds: float | None = None) -> None:
        """Opens a recording. `legs` are files that began together, such as the two directions of a call."""
        self.path, self._max_seconds = legs[0], max_seconds or MAX_HOURS * 3600
        self._tracks = [track for leg in legs for track in tracks_of(leg)]
        if len(self._tracks) > MAX_TRACKS:
            raise InputError(f"{self.path}: over the limit of {MAX_TRACKS} audio tracks")
        self.seconds = 0.0
        """The recording's length. Like `damage`, it is known only once every block has been read."""

    @property
    def damage(self) -> str | None:
        return next((track.damage for track in self._tracks if track.damage), None)

    @property
    def rate_assumed(self) -> bool:
        return any(track.opening.rate_assumed for track in self._tracks)

    def blocks(self) -> Iterator[Samples]:
        """Yields arrays of channels by samples. If there are several tracks, each becomes one channel."""
        first, *others = (track.blocks() for track in self._tracks)
        for block in _side_by_side([first, *others]) if others else first:
            self.seconds += block.shape[1] / RATE
            if self.seconds > self._max_seconds:
                raise TooLongError(f"{self.path}: longer than the limit of {self._max_seconds / 60:g} min; split it")
            yield block
        if not self.seconds:
            raise InputError(f"{self.path}: the recording holds no sound that can be decoded")


def _side_by_side(tracks: Sequence[Iterator[Samples]]) -> Iterator[Samples]:
    """Stacks the tracks as channels. A track that ends before the others is padded with silence."""
    size = BLOCK_SECONDS * RATE
    held = [np.zeros(0, np.float32) for _ in tracks]
    while True:
        for index, track in enumerate(tracks):
            while len(held[index]) < size and (block := next(track, None)) is not None:
                held[index] = np.concatenate([held[index], block.mean(axis=0)])
        if not (length := min(size, max(map(len, held)))):
            return
        yield np.stack([np.pad(row[:length], (0, max(0, length - len(row)))) for row in held])
        held = [row[length:] for row in held]


def read_samples(path: Path) -> Samples:
    """Returns a whole recording, mixed down to one channel."""
    return np.concatenate([block.mean(axis=0) for block in Recording(path).blocks()])
