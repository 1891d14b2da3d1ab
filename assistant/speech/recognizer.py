"""Recognises a recording, and returns its timed turns. A long one is decoded in sections, so memory stays flat."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assistant.readback.call import Call, Turn
from assistant.speech import packet_loss, wrong_sample_rate
from assistant.speech.acoustic import catalogue, loading
from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.audio.channels import SILENT_PEAK, mix_down, separate_speakers
from assistant.speech.audio.echoes import without_echoes
from assistant.speech.audio.memory_release import release_freed_memory
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, Run, Samples, slowed
from assistant.speech.confidence import Calibration
from assistant.speech.decoding.decoder import Decoder
from assistant.speech.decoding.grammar_search import GrammarSearch
from assistant.speech.decoding.segment_evidence import DecodedSegment
from assistant.speech.decoding.transcript_formatting import write
from assistant.speech.decoding.turn_splitting import turns_by_channel, turns_by_voice
from assistant.speech.segmentation.speech_segments import MARGIN, Segment, find_segments
from assistant.speech.segmentation.voice_prints import VoicePrints
from assistant.speech.word_certainty import score_words
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.user_input import InputError

SECTION_SECONDS = 240
PARTIES, MOST_VOICES = 2, 6
"""A call has two voices, but a section of a long recording may hold several calls."""

Lost = Sequence[Sequence[Run]]
"""For each channel, the spans whose sound never arrived."""


class Section(NamedTuple):
    """A decoded part of a recording. `turns` applies a calibration to it, which gives the words."""

    channels: dict[int, list[DecodedSegment]]
    prints: VoicePrints | None
    """The voice prints. They are set only if the speakers do not have a channel each."""
    offset: float
    is_whole: bool
    seconds: float

    def turns(self, calibration: Calibration, lost: Lost = ()) -> list[Turn]:
        words = {
            channel: write(
                score_words(own, calibration, self._lost(channel, lost)),
                Emissions.joined([one.emissions for one in own]),
            )
            if own
            else []
            for channel, own in self.channels.items()
        }
        if not self.prints:
            turns = turns_by_channel(words)
        elif self.is_whole:
            turns = turns_by_voice(words[0], self.prints, PARTIES)
        else:  # Voices are numbered afresh in each section, so their numbers mean nothing across a long recording.
            turns = [replace(turn, channel=None) for turn in turns_by_voice(words[0], self.prints, MOST_VOICES)]
        return sorted((_retimed(turn, self.offset, 1.0) for turn in turns), key=lambda turn: turn.start or 0.0)

    def _lost(self, channel: int, lost: Lost) -> list[Run]:
        channels = lost if self.prints else lost[channel : channel + 1]
        return packet_loss.within([span for own in channels for span in own], self.offset, self.offset + self.seconds)


class Recognizer:
    def __init__(
        self, book: Book, on_line: Sequence[Procedure], engine: str | None, folder: Path | None, threads: int = 0
    ) -> None:
        self._book, self._on_line, self._choice, self._threads = book, on_line, (engine, folder), threads
        self._loading = threading.Lock()
        self._decoder: Decoder | None = None

    @cached_property
    def model(self) -> catalogue.Model:
        return catalogue.choose(*self._choice)

    @cached_property
    def files(self) -> loading.ModelFiles:
        return loading.files_of(self.model)

    @cached_property
    def calibration(self) -> Calibration:
        return Calibration.load(self.files.calibration)

    @property
    def has_model(self) -> bool:
        try:
            return bool(self.model)
        except InputError:
            return False

    def warm(self) -> Decoder:
        with self._loading:
            if not self._decoder:
                model = loading.load(self.model, self.files.head, self._threads or os.cpu_count() or 1)
                if not self.files.calibrated and not any(self._choice):
                    warning = "%s has no calibration of its own, so its accuracy is unmeasured; see `inteso calibrate`"
                    logging.getLogger(__name__).warning(warning, self.model.name)
                self._decoder = Decoder(model, GrammarSearch(self._book, self._on_line), self.calibration.weights)
            return self._decoder

    def hear(self, *legs: Path, max_seconds: float | None = None, lost: Lost = ()) -> Call:
        path, recording = legs[0], Recording(*legs, max_seconds=max_seconds)
        turns, damage = self._turns(path, recording.blocks(), lost), recording.damage
        release_freed_memory()  # The judge may now load the talk model.
        if recording.rate_assumed and not self._holds_a_procedure(turns):
            raise InputError(
                f"{path}: it has no header, and holds no procedure when read at 8 kHz; "
                "name its encoding by the extension: .alaw, .ulaw, .sln (8 kHz), .sln16 or .sln48"
            )
        # RTP states its rate, so a call from the telephone, which has `lost`, is never at the wrong one.
        if not lost and (speed := wrong_sample_rate.suspected_speed(turns, Recording(*legs), self.warm())):
            corrected = self._turns(path, (slowed(block, speed) for block in Recording(*legs).blocks()))
            if self._holds_a_procedure(corrected) and wrong_sample_rate.is_clearer(corrected, turns):
                turns, damage = (
                    [_retimed(turn, 0.0, speed) for turn in corrected],
                    damage or wrong_sample_rate.describe(speed),
                )
        return Call(str(path), tuple(turns), round(recording.seconds, 2), self.model.engine, self.model.name, damage)

    def sections(self, path: Path, blocks: Iterable[Samples]) -> Iterator[Section]:
        """Decodes audio one section at a time.

        `blocks` are channels by samples, from a file or as they arrive. `path` names them in an error.
        """
        held: list[Samples] = []
        offset, peak = 0, 0.0
        for block in blocks:
            held.append(block)
            peak = max(peak, float(np.abs(block).max()))
            if sum(part.shape[1] for part in held) >= SECTION_SECONDS * RATE:
                held = [np.concatenate(held, axis=1)]
                section, cut = self._section(path, held[0], offset, last=False)
                held, offset = [held[0][:, cut:].copy()], offset + cut
                yield section
                release_freed_memory()
        if peak < SILENT_PEAK:
            raise InputError(f"{path}: the recording is silent")
        yield self._section(path, np.concatenate(held, axis=1), offset, last=True)[0]

    def _holds_a_procedure(self, turns: Sequence[Turn]) -> bool:
        return any(self._book.read(turn.words).states_a_procedure for turn in turns)

    def _turns(self, path: Path, blocks: Iterable[Samples], lost: Lost = ()) -> list[Turn]:
        return [turn for section in self.sections(path, blocks) for turn in section.turns(self.calibration, lost)]

    def _section(self, path: Path, samples: Samples, offset: int, last: bool) -> tuple[Section, int]:
        """Decodes one section, and returns it with the sample at which the next section is to begin."""
        whole, speakers = last and not offset, separate_speakers(samples := without_echoes(samples))
        prints = None if speakers else VoicePrints(mono := mix_down(samples))
        channels, most_voices = speakers or {0: mono}, PARTIES if whole else MOST_VOICES
        found = {channel: find_segments(sound, prints, most_voices) for channel, sound in channels.items()}
        cut = samples.shape[1] if last else _last_border([s for part in found.values() for s in part], samples.shape[1])
        kept = {channel: [one for one in part if one.start * RATE < cut] for channel, part in found.items()}
        if not whole:
            release_freed_memory()
        try:
            decoder = self.warm()
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        decoded = {channel: decoder.decode(channels[channel], part) for channel, part in kept.items()}
        return Section(decoded, prints, offset / RATE, whole, cut / RATE), cut


def _retimed(turn: Turn, offset: float, speed: float) -> Turn:
    def moved(seconds: float | None) -> float:
        return round((seconds or 0) / speed + offset, 2)

    return replace(
        turn, words=tuple(word._replace(start=moved(word.start), end=moved(word.end)) for word in turn.words)
    )


def _last_border(segments: list[Segment], length: int) -> int:
    """Returns the sample at which to end a section: in the longest late pause, where a turn is likely to end."""
    pauses, reached = [], 0.0
    for start, end in [*sorted((one.runs[0][0], one.runs[-1][1]) for one in segments), (length / RATE, 0.0)]:
        border = min((one.start for one in segments if one.runs[0][0] >= start), default=length / RATE - 1)
        if reached <= start and max(reached - MARGIN, length / RATE / 2) < border:
            pauses.append((start - reached, border))
        reached = max(reached, end)
    return int(max(pauses)[1] * RATE) if pauses else length
