"""The engine for Whisper base: the ear hears sounds, the search finds readings, and the decoder settles close calls."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from assistant.speech.audio.echoes import only_an_echo
from assistant.speech.audio.samples import Samples
from assistant.speech.audio.turns import Stretch
from assistant.speech.engines.free import FreeEngine
from assistant.speech.engines.whisper.decoder import Hearing
from assistant.speech.engines.whisper.ear import Ear
from assistant.speech.engines.whisper.encoder import FRAME_SECONDS
from assistant.speech.engines.whisper.free_decoding import draft
from assistant.speech.engines.whisper.hindrances import Window, mark_hindrances
from assistant.speech.engines.whisper.loading import PROMPT, load_in_parts
from assistant.speech.engines.whisper.second_opinion import is_worth_asking, reweighed, written
from assistant.speech.grammar.choice import choose
from assistant.speech.grammar.proposals import proposed, rare_words
from assistant.speech.grammar.rivalry import in_contention, margin_over
from assistant.speech.grammar.search import Rival, Search, Step
from assistant.speech.grammar.sounds import Sounds
from assistant.speech.grammar.terms import Kind
from assistant.speech.grammar.transcript import Placed, write
from phrasebook.book import Book
from phrasebook.formulas.model import Procedure

WITNESS_VOTE = 4.0
"""In nats: what it counts for that another model wrote a word."""
WITHIN_REACH, MOST_REWEIGHED = 2.0, 10
"""The decoder is asked about so many rivals of a stretch, if they are within so many nats of casting doubt."""
LONGEST_PASSAGE = 60.0
"""The seconds that are searched at once."""


class WhisperEngine:
    def __init__(
        self, folder: Path, book: Book, on_line: Sequence[Procedure], threads: int, witness: FreeEngine | None = None
    ) -> None:
        # NumPy's sums here are small, and its idle threads would spin against the model's.
        threadpool_limits(1, "blas")
        self._encoder, self._decoder = load_in_parts(folder, threads)
        self._ear, self._search, self._witness = Ear(folder / "model.bin", threads), Search(book, on_line), witness

    def hear(self, samples: Samples, stretches: Sequence[Stretch]) -> list[Placed]:
        words: list[Placed] = []
        lead_in = None
        for passage in _passages(stretches):
            windows = [self._window(samples, stretch) for stretch in passage]
            words += self._passage(windows, lead_in)
            lead_in = windows[-1].sounds
        return words

    def _window(self, samples: Samples, stretch: Stretch) -> Window:
        """Each stretch is encoded alone, so that nobody's words colour another's."""
        speech = stretch.speech(samples)
        scores, mishaps = self._ear.listen(speech)
        scores[only_an_echo(speech)[: len(scores)], 1:] = -np.inf
        sounds = Sounds.of(scores, stretch.start + np.arange(len(scores)) * FRAME_SECONDS)
        return Window(stretch, speech, sounds, mishaps)

    def _passage(self, windows: list[Window], lead_in: Sounds | None) -> list[Placed]:
        sounds = Sounds.joined([window.sounds for window in windows])
        steps, rivals = self._search.read(sounds, lead_in)
        rivals = [*in_contention(steps, rivals), *rare_words(steps, sounds)]
        starts = [step.start for step in steps]
        borders = [0, *(bisect_left(starts, window.stretch.start) for window in windows[1:]), len(steps)]
        weighed: list[Rival] = []
        for window, (first, last) in zip(windows, pairwise(borders), strict=True):
            inside = [rival for rival in rivals if _within(rival, first, last, window.stretch)]
            rivals = [rival for rival in rivals if not _within(rival, first, last, window.stretch)]
            weighed += self._weighed(window, steps, range(first, last), inside, sounds)
        heard = choose(steps, [*weighed, *rivals], sounds)
        for window in windows:
            mark_hindrances(heard, sounds, window)
        return write(heard, sounds)

    def _weighed(
        self, window: Window, steps: list[Step], span: range, rivals: list[Rival], sounds: Sounds
    ) -> list[Rival]:
        if self._witness:
            words = self._witness.recognise(window.speech, window.stretch.runs_from_its_start)
            rivals += proposed(" ".join(word.text for word in words), steps, span, sounds, WITNESS_VOTE)
        unexpected = _unexpected(steps, span)
        if not unexpected and not any(_is_close(steps, rival) for rival in rivals):
            return rivals
        hearing = Hearing(self._decoder, self._encoder.for_the_decoder(window.speech), self._decoder.encode(PROMPT))
        nodes = written(steps, span, hearing)
        for run in unexpected:
            seconds = steps[run[-1]].end - steps[run.start].start
            rivals += proposed(draft(hearing, nodes[run.start], seconds), steps, run, sounds, 0.0)
        close = sorted((rival for rival in rivals if _is_close(steps, rival)), key=lambda rival: rival.behind)
        close = close[:MOST_REWEIGHED]
        return [*reweighed(steps, nodes, close, hearing), *(rival for rival in rivals if rival not in close)]


def _unexpected(steps: Sequence[Step], span: range) -> list[range]:
    """Each run of words that no formula or phrase led to, with the word after it."""
    runs: list[range] = []
    for index in span:
        if steps[index].term.kind in (Kind.ORDINARY, Kind.STRANGE):
            first = runs.pop().start if runs and index <= runs[-1].stop + 1 else index
            runs.append(range(first, min(index + 2, span.stop)))
    return runs


def _is_close(steps: Sequence[Step], rival: Rival) -> bool:
    near = rival.behind < margin_over(steps, rival) + WITHIN_REACH
    return near and is_worth_asking(steps[rival.first : rival.last], rival.steps)


def _within(rival: Rival, first: int, last: int, stretch: Stretch) -> bool:
    in_time = all(stretch.start <= step.start < stretch.end for step in rival.steps)
    return in_time and first <= rival.first and rival.last <= last


def _passages(stretches: Sequence[Stretch]) -> Iterator[Sequence[Stretch]]:
    """The search knows no values, so it may run on from one speaker to the next. It is cut in the longest pauses."""
    if len(stretches) > 1 and stretches[-1].end - stretches[0].start > LONGEST_PASSAGE:
        cut = max(
            range(1, len(stretches)), key=lambda index: stretches[index].runs[0][0] - stretches[index - 1].runs[-1][1]
        )
        yield from _passages(stretches[:cut])
        yield from _passages(stretches[cut:])
    elif stretches:
        yield stretches
