"""The faster-whisper engine: each turn is encoded once, and the audio then chooses among what may be said."""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from faster_whisper import WhisperModel
from faster_whisper.tokenizer import Tokenizer
from threadpoolctl import threadpool_limits

from assistant.speech import grammar, models
from assistant.speech.audio import RATE, Samples
from assistant.speech.engine import Run
from assistant.speech.heard import Heard, to_words
from assistant.speech.states import State
from assistant.speech.terms import NEW_MESSAGE, Vocabulary
from assistant.speech.follow import follow
from assistant.speech.phones import phones
from assistant.speech.sounds import Floats, Sounds
from assistant.speech.whisper.spelling import spell
from phrasebook.speak import speak_text
from assistant.speech.whisper.decoder import FRAME_SECONDS, Decoder, Hearing
from assistant.speech.whisper.ear import Ear
from assistant.speech.whisper.second_opinion import Trust, review
from phrasebook.book import Book
from phrasebook.errors import InputError
from phrasebook.model import Procedure
from phrasebook.word import Word

WINDOW_SECONDS = 30
SHORTEST_WINDOW_SECONDS = 15
PROMPT = " DCO, agente di condotta, treno, procedura CTC, SCMT, SR, BR, PBA, BA, SCC, SSB."
"""The same for every turn, so that it can carry nobody's words into another's."""

BY_EAR = Trust(sounds=1.0, decoder=float(os.environ.get("DW",0.5)))
BY_DRAFT = Trust(sounds=0.1, decoder=1.0, against_anything=3.0)
"""A draft is the decoder's own guess, so agreeing with it proves little."""


class Window(NamedTuple):
    start: float
    encoded: Floats
    sounds: Sounds


class WhisperEngine:
    def __init__(self, folder: Path, book: Book, on_line: Sequence[Procedure], threads: int, by_ear: bool = True) -> None:
        """The ear exists for Whisper base alone. Other sizes get their sounds from a free draft."""
        threads = threads or os.cpu_count() or 1
        # NumPy's sums here are small, and its idle threads would spin against the model's.
        threadpool_limits(1, "blas")
        try:
            self._model = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=threads)
            tokenizer = Tokenizer(self._model.hf_tokenizer, True, task="transcribe", language="it")
            self._decoder = Decoder(folder, tokenizer, threads)
        except (RuntimeError, ValueError, KeyError) as error:
            raise InputError(f"{folder}: the model cannot be loaded: {error}") from error
        self._ear = Ear() if models.digest(folder) == models.BASE_SHA256 and by_ear else None
        self._start = State.at(grammar.build(book, on_line, Vocabulary(book, on_line)))

    def recognise(self, samples: Samples, runs: Sequence[Run]) -> list[list[Word]]:
        return list(self._messages(samples, runs, 0.0, len(samples) / RATE))

    def _messages(self, samples: Samples, runs: Sequence[Run], start: float, end: float) -> Iterator[list[Word]]:
        windows = [found for span in pairwise(cuts(runs, start, end)) for found in self._windows(samples, runs, *span)]
        heard = list(follow(Sounds.joined([window.sounds for window in windows]), self._start))
        borders = _borders(heard, runs, start, end)
        if borders:  # Perhaps another speaker with a like voice, so each message is encoded again, alone.
            for span in pairwise([start, *borders, end]):
                yield from self._messages(samples, runs, *span)
            return
        reviewed: list[Heard] = []
        for window, upto in zip(windows, [*(window.start for window in windows[1:]), math.inf], strict=True):
            inside = [part for one in heard if (part := one.within(window.start, upto))]
            reviewed += review(inside, self._hearing(window.encoded, window.start), BY_EAR if self._ear else BY_DRAFT)
        if words := to_words(reviewed):
            yield words

    def _windows(self, samples: Samples, runs: Sequence[Run], start: float, end: float) -> Iterator[Window]:
        speech = samples[int(start * RATE) : int(end * RATE)][: WINDOW_SECONDS * RATE]
        features = self._model.feature_extractor(np.pad(speech, (0, min(WINDOW_SECONDS * RATE - len(speech), int(float(os.environ.get("PAD",30)) * RATE)))))[:, :-1]
        encoded = np.array(self._model.encode(features))[0]
        if self._ear:
            yield Window(start, encoded, self._ear.listen(encoded[: round((end - start) / FRAME_SECONDS)], start))
            return
        hearing = self._hearing(encoded, start)
        draft = spell(hearing, hearing.root, start, end)
        reached = draft[-1].end if draft else start
        # After a loop or a dropped stretch, the rest gets a window of its own.
        again = next((run[0] for run in runs if max(reached, start + 1) < run[1] and start + 1 < run[0] < end - 1), end)
        words = [(phones(speak_text(word.text)), word.start, word.end) for word in draft if word.start < again]
        yield Window(start, encoded, Sounds.spelt(words))
        if again < end:
            yield from self._windows(samples, runs, again - 0.1, end)

    def _hearing(self, encoded: Floats, start: float) -> Hearing:
        return Hearing(self._decoder, encoded, start, self._decoder.encode(PROMPT))


def _borders(heard: Sequence[Heard], runs: Sequence[Run], start: float, end: float) -> list[float]:
    """The pause before each message after the first."""
    pauses = [(before[1] + after[0]) / 2 for before, after in pairwise(runs) if start + 1 < before[1] < end - 1]
    opening = [later.start for one, later in pairwise(heard) if one.term is NEW_MESSAGE.terms[0]]
    nearest = [(min(pauses, key=lambda pause: abs(pause - at), default=at), at) for at in opening]
    return sorted({pause if abs(pause - at) < 1.5 else at for pause, at in nearest if start + 1 < at < end - 1})


def cuts(runs: Sequence[Run], start: float, end: float) -> list[float]:
    """Where to part a long turn into windows: each time in the longest pause, as digits are parted by short ones."""
    found = [start]
    while end - found[-1] > WINDOW_SECONDS:
        pauses = [(after[0] - before[1], (before[1] + after[0]) / 2) for before, after in pairwise(runs)]
        fitting = [pause for pause in pauses if SHORTEST_WINDOW_SECONDS < pause[1] - found[-1] < WINDOW_SECONDS]
        found.append(max(fitting)[1] if fitting else found[-1] + WINDOW_SECONDS - 1)
    return [*found, end]
