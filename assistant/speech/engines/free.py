"""Engines that decode freely. Each is a second witness beside the ear, or works alone where there is no ear."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from assistant.speech.audio.samples import Run, Samples
from assistant.speech.audio.turns import Stretch
from assistant.speech.grammar.transcript import Placed
from phrasebook.italian.numbers import digits_of
from phrasebook.italian.sounds import fold
from phrasebook.italian.tokens import UNPLACED, Word
from phrasebook.italian.vocabulary import vocabulary

SURE_CONFIDENCE = 0.9
"""For a word that can decide a verdict. Plain wording needs only `PLAIN_CONFIDENCE`."""
PLAIN_CONFIDENCE = 0.4
LONGEST_DROPPED_SECONDS = 0.5

Guess = tuple[str, float, float, float]
"""A word, its start and end, and the model's confidence in it."""


class FreeEngine(ABC):
    @abstractmethod
    def recognise(self, samples: Samples, runs: Sequence[Run]) -> list[Word]:
        """One person's words, timed from the first sample. Nothing said by anyone else is passed in."""

    def hear(self, samples: Samples, stretches: Sequence[Stretch]) -> list[Placed]:
        return [
            Placed(word._replace(start=(word.start or 0) + stretch.start, end=(word.end or 0) + stretch.start))
            for stretch in stretches
            for word in self.recognise(stretch.speech(samples), stretch.runs_from_its_start)
        ]


def weigh(heard: Sequence[Guess], disputed: Sequence[Run], runs: Sequence[Run]) -> list[Word]:
    """Marks each word that is weak or has a live rival, and each place where a word may have been dropped."""
    words = []
    for text, start, end, confidence in heard:
        needed = SURE_CONFIDENCE if decides(text) else PLAIN_CONFIDENCE
        rivalled = any(first < (start + end) / 2 < last for first, last in disputed)
        words.append(Word(text, start, end, _light(text) or (confidence >= needed and not rivalled)))
    spoken = [(start, end) for _, start, end, _ in heard]
    doubted = [span for span, word in zip(spoken, words, strict=True) if not word.sure]
    gaps = [span for span in disputed if not overlaps(span, doubted)]
    gaps += [run for run in runs if run[1] - run[0] > LONGEST_DROPPED_SECONDS and not overlaps(run, spoken)]
    words += [Word(UNPLACED, start, end, sure=False) for start, end in set(gaps)]
    return sorted(words, key=lambda word: word.start or 0.0) if heard else []


def decides(text: str) -> bool:
    plain = _plain(text)
    return any(c.isdigit() for c in plain) or digits_of(plain) is not None or plain in vocabulary().decisive


def overlaps(span: Run, others: Sequence[Run]) -> bool:
    return any(min(span[1], end) - max(span[0], start) > 0.04 for start, end in others)


def _light(text: str) -> bool:
    return _plain(text) in vocabulary().light or _plain(text) in vocabulary().fillers


def _plain(text: str) -> str:
    return fold(text).strip(",.:;!?")
