"""A recording in, timed turns out. Long recordings pass through in sections, so memory stays flat."""

import logging
import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from assistant.readback.call import Call, Turn
from assistant.speech.audio.channels import SILENT_PEAK, apart, mixed
from assistant.speech.audio.echoes import without_echoes
from assistant.speech.audio.freed_memory import give_back
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, Samples
from assistant.speech.audio.turns import MARGIN, Stretch, find_stretches
from assistant.speech.audio.voice_prints import VoicePrints
from assistant.speech.engines import models
from assistant.speech.engines.free import FreeEngine
from assistant.speech.grammar.transcript import Placed
from assistant.speech.turn_taking import turns_by_channel, turns_by_voice
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.user_input import InputError

SECTION_SECONDS = 240
PARTIES, MOST_VOICES = 2, 6
"""A call has two voices, but a section of a long recording may hold several calls."""


class Engine(Protocol):
    def hear(self, samples: Samples, stretches: Sequence[Stretch]) -> list[Placed]:
        """The words of one channel. No stretch is heard in the light of another's words."""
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
        threads = self._threads or os.cpu_count() or 1
        with_the_ear = model.engine == "whisper" and models.has_an_ear(model.folder)
        if not any(self._choice) and (warning := models.unmeasured(model, with_the_ear)):
            logging.getLogger(__name__).warning(warning)
        if not with_the_ear:
            if model.witness:
                raise models.unusable(model.folder, "its weights are not those that the ear was trained on")
            return _free_engine(model, threads)
        from assistant.speech.engines.whisper.engine import WhisperEngine

        witness = _free_engine(model.witness, threads) if model.witness else None
        return WhisperEngine(model.folder, self._book, self._on_line, threads, witness)

    def hear(self, *legs: Path, max_seconds: float | None = None) -> Call:
        path, recording = legs[0], Recording(*legs, max_seconds=max_seconds)
        turns: list[Turn] = []
        held: list[Samples] = []
        offset, peak = 0, 0.0
        for block in recording.blocks():
            held.append(block)
            peak = max(peak, float(np.abs(block).max()))
            if sum(part.shape[1] for part in held) >= SECTION_SECONDS * RATE:
                held = [np.concatenate(held, axis=1)]
                found, cut = self._turns(path, held[0], offset, last=False)
                turns, held, offset = turns + found, [held[0][:, cut:].copy()], offset + cut
                give_back()
        if peak < SILENT_PEAK:
            raise InputError(f"{path}: the recording is silent")
        turns += self._turns(path, np.concatenate(held, axis=1), offset, last=True)[0]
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
            self.model.name,
            recording.damage,
        )

    def _engine_for(self, path: Path) -> Engine:
        try:
            return self.warm()
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def _turns(self, path: Path, section: Samples, offset: int, last: bool) -> tuple[list[Turn], int]:
        """The turns of a section, and the sample at which the next one is to begin."""
        whole, speakers = last and not offset, apart(section := without_echoes(section))
        most_voices = PARTIES if whole else MOST_VOICES
        prints = None if speakers else VoicePrints(mono := mixed(section))
        channels = speakers or {0: mono}
        found = {channel: find_stretches(samples, prints, most_voices) for channel, samples in channels.items()}
        cut = section.shape[1] if last else _last_border([s for part in found.values() for s in part], section.shape[1])
        kept = {channel: [one for one in part if one.start * RATE < cut] for channel, part in found.items()}
        if not whole:
            give_back()
        heard = {channel: self._engine_for(path).hear(channels[channel], part) for channel, part in kept.items()}
        if prints:
            turns = turns_by_voice(heard[0], prints, most_voices)
            # Voices are numbered afresh in each section, so their numbers mean nothing across a long recording.
            turns = turns if whole else [replace(turn, channel=None) for turn in turns]
        else:
            turns = turns_by_channel(heard)
        return [_shifted(turn, offset / RATE) for turn in turns], cut


def _free_engine(model: models.Model, threads: int) -> FreeEngine:
    if model.engine == "vosk":
        from assistant.speech.engines.vosk import VoskEngine

        return VoskEngine(model.folder)
    from assistant.speech.engines.whisper.other_sizes import FreeWhisper

    return FreeWhisper(model.folder, threads)


def _shifted(turn: Turn, seconds: float) -> Turn:
    words = (
        w._replace(start=round((w.start or 0) + seconds, 2), end=round((w.end or 0) + seconds, 2)) for w in turn.words
    )
    return replace(turn, words=tuple(words))


def _last_border(stretches: list[Stretch], length: int) -> int:
    """The sample at which to end a section: in the longest pause of its last part, where no turn is likely to go on."""
    pauses, reached = [], 0.0
    for start, end in [*sorted((one.runs[0][0], one.runs[-1][1]) for one in stretches), (length / RATE, 0.0)]:
        border = min((one.start for one in stretches if one.runs[0][0] >= start), default=length / RATE - 1)
        if reached <= start and max(reached - MARGIN, length / RATE / 2) < border:
            pauses.append((start - reached, border))
        reached = max(reached, end)
    return int(max(pauses)[1] * RATE) if pauses else length
