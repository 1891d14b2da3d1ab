"""A recording in, timed turns out. Long recordings pass through in sections, so memory stays flat."""

import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from assistant.readback.call import Call, Turn
from assistant.speech import models
from assistant.speech.audio import RATE, Recording, Samples, levelled
from assistant.speech.engine import Engine
from assistant.speech.turns import Stretch, find_stretches
from phrasebook.book import Book
from phrasebook.errors import InputError
from phrasebook.model import Procedure

SECTION_SECONDS = 240
SILENT_PEAK = 1e-4
SHARED_FRAMES = 0.5
"""Two channels are one recording, and not a speaker each, when they are loud together for this share of the time."""

_LOUDNESS_FRAME = RATE // 10


class Listener:
    def __init__(
        self, book: Book, on_line: Sequence[Procedure], engine: str | None, folder: Path | None, threads: int = 0
    ) -> None:
        self._book, self._on_line, self._choice, self._threads = book, on_line, (engine, folder), threads
        self._loading = threading.Lock()
        self._engine: Engine | None = None

    @cached_property
    def model(self) -> models.Model:
        return models.choose(*self._choice)

    def warm(self) -> Engine:
        with self._loading:
            self._engine = self._engine or self._load(self.model)
            return self._engine

    def _load(self, model: models.Model) -> Engine:
        if model.engine == "vosk":
            from assistant.speech.vosk import VoskEngine

            return VoskEngine(model.folder)
        from assistant.speech.whisper.engine import WhisperEngine

        return WhisperEngine(model.folder, self._book, self._on_line, self._threads)

    def hear(self, path: Path) -> Call:
        recording = Recording(path)
        turns: list[Turn] = []
        held: list[Samples] = []
        offset, peak = 0, 0.0
        for block in recording.blocks():
            held.append(block)
            peak = max(peak, float(np.abs(block).max()))
            if sum(part.shape[1] for part in held) >= SECTION_SECONDS * RATE:
                section = np.concatenate(held, axis=1)
                found = _stretches(section)
                cut = _last_border(found, section.shape[1])
                turns += self._turns(path, [one for one in found if one[1].start * RATE < cut], offset, whole=False)
                held, offset = [section[:, cut:]], offset + cut
        if peak < SILENT_PEAK:
            raise InputError(f"{path}: the recording is silent")
        turns += self._turns(path, _stretches(np.concatenate(held, axis=1)), offset, whole=not offset)
        self._engine_for(path)
        turns.sort(key=lambda turn: turn.start or 0.0)
        return Call(
            str(path),
            tuple(turns),
            round(recording.seconds, 2),
            self.model.engine,
            self.model.folder.name,
            recording.damage,
        )

    def _engine_for(self, path: Path) -> Engine:
        try:
            return self.warm()
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def _turns(self, path: Path, found: list["_Found"], offset: int, whole: bool) -> Iterator[Turn]:
        for samples, stretch, channel in found:
            speech = levelled(samples[int(stretch.start * RATE) : int(stretch.end * RATE)])
            runs = [(start - stretch.start, end - stretch.start) for start, end in stretch.runs]
            shift = offset / RATE + stretch.start
            # Voices are numbered afresh in each section, so their numbers mean nothing across a long recording.
            voice = stretch.voice if channel is None and whole else channel
            for words in self._engine_for(path).recognise(speech, runs):
                timed = (
                    w._replace(start=round((w.start or 0) + shift, 2), end=round((w.end or 0) + shift, 2))
                    for w in words
                )
                yield Turn(None, tuple(timed), voice)


_Found = tuple[Samples, Stretch, int | None]
"""A stretch, the samples that it is in, and its channel where each speaker has one."""


def _stretches(section: Samples) -> list[_Found]:
    apart = _apart(section) if len(section) == 2 else None
    if apart is None:
        mono = levelled(section.mean(axis=0) if _adds_up(section) else section[0])
        return [(mono, stretch, None) for stretch in find_stretches(mono)]
    alone = [find_stretches(samples, one_voice=True) for samples in apart]
    return [
        (apart[channel], part, channel)
        for channel in (0, 1)
        for stretch in alone[channel]
        for part in stretch.parted_by([run for other in alone[1 - channel] for run in other.runs])
    ]


def _adds_up(section: Samples) -> bool:
    """Channels wired in opposite phase would cancel."""
    return bool(section.mean(axis=0).std() >= 0.2 * section[0].std())


def _apart(section: Samples) -> list[Samples] | None:
    """Each speaker's channel, with what leaks in from the other silenced. None if they do not have one each."""
    frames = np.pad(section, ((0, 0), (0, -section.shape[1] % _LOUDNESS_FRAME))).reshape(2, -1, _LOUDNESS_FRAME)
    loudness = frames.std(axis=2)
    floor = np.percentile(loudness, 10, axis=1, keepdims=True)
    top = np.percentile(loudness, 98, axis=1, keepdims=True)
    if (top < 2 * floor + SILENT_PEAK).any():
        return None
    relative = (loudness - floor) / (top - floor)
    loud = relative > 0.35
    if loud.all(axis=0).sum() > SHARED_FRAMES * loud.sum(axis=1).min():
        return None
    smooth = np.array([np.convolve(row, np.ones(5) / 5, "same")[: len(row)] for row in relative])
    leaks = (smooth < 0.5 * smooth[::-1]) & (smooth[::-1] > 0.05)
    return [levelled((frames[c] * ~leaks[c, :, None]).ravel()[: section.shape[1]]) for c in (0, 1)]


def _last_border(found: list[_Found], length: int) -> int:
    """The sample at which to end a section: before its last turn, which may go on in the next."""
    last = max((stretch for _, stretch, _ in found), key=lambda stretch: stretch.start, default=None)
    if last is None or last.end * RATE < length - 2 * RATE:
        return length - RATE
    return int(last.start * RATE) if last.start * RATE > length / 4 else length
