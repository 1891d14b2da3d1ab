"""A recording in, timed turns out. Long recordings pass through in sections, so memory stays flat."""

import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from assistant.readback.call import Call, Turn
from assistant.speech.audio.channels import SILENT_PEAK, apart, mixed
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, Run, Samples, levelled
from assistant.speech.audio.turns import Stretch, find_stretches
from assistant.speech.engines import models
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.italian.tokens import Word
from phrasebook.user_input import InputError

SECTION_SECONDS = 240


class Engine(Protocol):
    def recognise(self, samples: Samples, runs: Sequence[Run]) -> list[list[Word]]:
        """The messages in one person's speech, timed from its start. Nothing said by anyone else is passed in."""
        ...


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
            from assistant.speech.engines.vosk import VoskEngine

            return VoskEngine(model.folder)
        from assistant.speech.engines.whisper.engine import WhisperEngine

        return WhisperEngine(model.folder, self._book, self._on_line, self._threads)

    def hear(self, *legs: Path, max_seconds: float | None = None) -> Call:
        path, recording = legs[0], Recording(*legs, max_seconds=max_seconds)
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
        if recording.rate_assumed and not any(self._book.read(turn.words).states_a_procedure for turn in turns):
            raise InputError(
                f"{path}: it has no header, and holds no procedure when read at 8 kHz; "
                "name its encoding by the extension: .alaw, .ulaw, .sln (8 kHz), .sln16 or .sln48"
            )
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
    if (speakers := apart(section)) is None:
        mono = mixed(section)
        return [(mono, stretch, None) for stretch in find_stretches(mono)]
    alone = {channel: find_stretches(samples, one_voice=True) for channel, samples in speakers.items()}
    found: list[_Found] = []
    for channel, stretches in alone.items():
        others = [run for other in alone.keys() - {channel} for stretch in alone[other] for run in stretch.runs]
        found += [(speakers[channel], part, channel) for stretch in stretches for part in stretch.parted_by(others)]
    return found


def _last_border(found: list[_Found], length: int) -> int:
    """The sample at which to end a section: before its last turn, which may go on in the next."""
    last = max((stretch for _, stretch, _ in found), key=lambda stretch: stretch.start, default=None)
    if last is None or last.end * RATE < length - 2 * RATE:
        return length - RATE
    return int(last.start * RATE) if last.start * RATE > length / 4 else length
