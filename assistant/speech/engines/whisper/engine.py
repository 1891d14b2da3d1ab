"""The faster-whisper engine: each turn is encoded once, and the audio then chooses among what may be said."""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from assistant.speech.audio.samples import RATE, Run, Samples
from assistant.speech.engines import models
from assistant.speech.engines.whisper.decoder import FRAME_SECONDS, Hearing
from assistant.speech.engines.whisper.ear import Ear
from assistant.speech.engines.whisper.encoder import cuts, encode, longest_pause
from assistant.speech.engines.whisper.free_decoding import spell
from assistant.speech.engines.whisper.loading import load
from assistant.speech.engines.whisper.second_opinion import Trust, review
from assistant.speech.grammar import compiler
from assistant.speech.grammar.heard_words import Heard, to_words
from assistant.speech.grammar.phone_costs import Floats, Sounds
from assistant.speech.grammar.search import follow
from assistant.speech.grammar.states import State
from assistant.speech.grammar.terms import NEW_MESSAGE, UNKNOWN, Vocabulary
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure
from phrasebook.italian.aloud import speak_text
from phrasebook.italian.sounds import phones
from phrasebook.italian.tokens import Word

PROMPT = " DCO, agente di condotta, treno, procedura CTC, SCMT, SR, BR, PBA, BA, SCC, SSB."
"""The same for every turn, so that it can carry nobody's words into another's."""

BY_EAR = Trust(sounds=1.0, decoder=0.5)
BY_DRAFT = Trust(sounds=0.6, decoder=0.7, against_anything=3.0)
"""A draft is the decoder's own guess, so agreeing with it proves little."""


class Window(NamedTuple):
    start: float
    encoded: Floats
    sounds: Sounds


class WhisperEngine:
    def __init__(
        self, folder: Path, book: Book, on_line: Sequence[Procedure], threads: int, by_ear: bool = True
    ) -> None:
        """The ear exists for Whisper base alone. Other sizes get their sounds from a free draft."""
        threads = threads or os.cpu_count() or 1
        # NumPy's sums here are small, and its idle threads would spin against the model's.
        threadpool_limits(1, "blas")
        self._model, self._decoder = load(folder, threads)
        self._ear = Ear() if models.digest(folder) == models.BASE_SHA256 and by_ear else None
        self._book = book
        self._start = State.at(compiler.build(book, on_line, Vocabulary(book, on_line)))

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
        reading = self._book.read(to_words(heard))
        if not reading.value("train") and not reading.states_a_procedure and any(one.term.unknown for one in heard):
            # Ordinary talk. Scraps of the grammar would only disfigure it.
            heard = [Heard(UNKNOWN, start, min(end, max(one.end for one in heard)))]
        _trust_the_formula(heard, [procedure.id for procedure in reading.formulas])
        opens = _opening_time(heard)
        reviewed: list[Heard] = []
        for window, upto in zip(windows, [*(window.start for window in windows[1:]), math.inf], strict=True):
            inside = [part for one in heard if (part := one.within(window.start, upto))]
            hearing = self._hearing(window.encoded, window.start)
            reviewed += review(inside, hearing, window.sounds, BY_EAR if self._ear else BY_DRAFT)
        # A greeting is a message of its own, so that doubt about it does not fall on the order.
        greeting = list(takewhile(lambda one: one.start < opens, reviewed))
        yield from filter(None, map(to_words, (greeting, reviewed[len(greeting) :])))

    def _windows(self, samples: Samples, runs: Sequence[Run], start: float, end: float) -> Iterator[Window]:
        encoded = encode(self._model, samples[int(start * RATE) : int(end * RATE)], whole_window=not self._ear)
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


def _trust_the_formula(heard: Sequence[Heard], formulas: Sequence[str]) -> None:
    """BA and PBA sound alike. Where code and formula agree, the same number in another group is no rival."""
    for code in (one for one in heard if one.term.text in formulas):
        digits = code.term.text[-2:]
        code.rivals = [rival for rival in code.rivals if not any(term.text.endswith(digits) for term in rival[1])]
        code.margin = code.rivals[0][0] if code.rivals else math.inf


def _opening_time(heard: Sequence[Heard]) -> float:
    """When the formula's first word is said; 0 if the walk joined it part of the way through."""
    first = next((one for one in heard if one.term.key and not one.term.small_talk and not one.term.unknown), None)
    if first is None or first.after_loss or not first.term.text or first.term.is_value:
        return 0.0
    before = heard[: heard.index(first)]
    return next((one.start for one in before[-1:] if not one.term.key and not one.term.small_talk), first.start)


def _borders(heard: Sequence[Heard], runs: Sequence[Run], start: float, end: float) -> list[float]:
    """The longest pause around the start of each message after the first."""
    openings = [later.start for one, later in pairwise(heard) if one.term is NEW_MESSAGE.terms[0]]
    borders = {longest_pause(runs, at - 2.0, at + 0.5) or at for at in openings}
    return sorted(border for border in borders if start + 1 < border < end - 1)
