"""Adapts a model that gives only timed words, such as Vosk or a Whisper with no phone head, to `AcousticModel`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assistant.speech.acoustic.ctc_alignment import BLANK
from assistant.speech.acoustic.emissions import FRAME_SECONDS, phone_columns
from assistant.speech.acoustic.protocol import Analysis, Span, Words, WordScore
from assistant.speech.audio.samples import RATE, Samples
from phrasebook.italian.phonetics import PHONES, phones
from phrasebook.italian.spoken_form import speak_text

LEAST_ODDS, MOST_ODDS = 4.0, 14.0
"""The range, in nats, by which each phone of a word beats the other phones, from a mere guess to a certainty. With
less, all readings would tie, and the search would follow them all.
"""
UNHEARD_WORD_COST = 5.0
"""The cost, in nats, of a word that the model did not hear."""
NO_DEFECT = -20.0


class TimedWord(NamedTuple):
    text: str
    start: float
    end: float
    probability: float

    @property
    def sounds(self) -> str:
        return phones(speak_text(self.text))

    @property
    def odds(self) -> float:
        """Returns the log-odds of each of the word's phones.

        A word's doubt lies in one or two phones, so each phone is surer than the whole word.
        """
        return min(MOST_ODDS, LEAST_ODDS - 2 * math.log(max(1 - self.probability, 1e-9)))


def analysis_of(heard: Sequence[TimedWord], speech: Samples, start: float) -> Analysis:
    """Builds frame scores by spreading each word's phones over its time.

    `heard` is timed from the start of `speech`.
    """
    scores = np.full((round(len(speech) / RATE / FRAME_SECONDS), len(PHONES)), -MOST_ODDS, np.float32)
    scores[:, BLANK] = 0.0
    placed, free = [], 0
    for word in heard:
        first = max(free, min(round(word.start / FRAME_SECONDS), len(scores) - len(word.sounds) - 1))
        free = min(len(scores), max(round(word.end / FRAME_SECONDS), first + len(word.sounds)))
        if first < free:
            frames = np.linspace(first, free, len(word.sounds), endpoint=False).astype(int)
            scores[frames] = -word.odds
            scores[frames, phone_columns(word.sounds)] = 0.0
            placed.append(word._replace(start=start + first * FRAME_SECONDS, end=start + free * FRAME_SECONDS))
    return Analysis(scores, np.full((len(scores), 2), NO_DEFECT, np.float32), TimedWordScorer(placed))


class TimedWordScorer:
    """Scores a text by whether the model heard each word, and how surely. Such a model cannot score texts itself."""

    def __init__(self, heard: Sequence[TimedWord]) -> None:
        self._heard = heard
        self._sounds = "".join(word.sounds for word in heard)
        costs = [min(UNHEARD_WORD_COST, -math.log(max(word.probability, 1e-9))) for word in heard]
        self._by_phone = [cost for word, cost in zip(heard, costs, strict=True) for _ in word.sounds]
        self._by_word = {speak_text(word.text).lower(): cost for cost, word in sorted(zip(costs, heard, strict=True))}

    def scores(self, texts: Sequence[tuple[Words, bool]]) -> list[list[WordScore]]:
        return [[*map(self._score, words), *[WordScore(0.0, 0.0)] * whole] for words, whole in texts]

    def _score(self, word: str) -> WordScore:
        """Scores one word. If the model wrote it in pieces, or twice, it gets the worst of their scores."""
        sounds = phones(spoken := speak_text(word))
        places = re.finditer(sounds, self._sounds) if len(sounds) > 2 else ()
        pieces = max(
            (cost for at in places for cost in self._by_phone[at.start() : at.end()]), default=UNHEARD_WORD_COST
        )
        cost = self._by_word.get(spoken.lower(), pieces)
        return WordScore(cost, cost)

    def transcribe(self, spans: Sequence[Span], weight: float) -> list[list[Words]]:
        return [[[word.text for word in self._heard if _is_within(word, span)]] for span in spans]


def _is_within(word: TimedWord, span: Span) -> bool:
    seconds = span.emissions.seconds
    return len(seconds) > 0 and bool(seconds[0] <= (word.start + word.end) / 2 <= seconds[-1] + FRAME_SECONDS)
