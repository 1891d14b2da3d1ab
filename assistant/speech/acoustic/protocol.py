"""Defines the interface of an acoustic model. The recogniser can use any model that implements it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.audio.samples import Floats, Samples

Words = Sequence[str]


class WordScore(NamedTuple):
    """The model's scores for one word of a text, in nats."""

    cost: float
    """Minus the log-probability of the word, given the audio and the words before it."""
    surprise: float
    """How much likelier the model found another token, at the token where it disagreed most."""


class Span(NamedTuple):
    """A part of a segment that is to be transcribed freely."""

    before: Words
    emissions: Emissions
    is_last: bool


class TextScorer(Protocol):
    """Scores texts against one segment of speech. Each text starts where the segment does."""

    def scores(self, texts: Sequence[tuple[Words, bool]]) -> list[list[WordScore]]:
        """Returns a score for each word of each text.

        A text that is marked as whole gets one more, for ending there.
        """
        ...

    def transcribe(self, spans: Sequence[Span], weight: float) -> list[list[Words]]:
        """Returns an n-best list of wordings for each span, the best first.

        The text's cost is multiplied by `weight` before it is added to the phones' cost.
        """
        ...


class Analysis(NamedTuple):
    """A model's output for one segment. The arrays have a row for each 20 ms."""

    phones: Floats
    """A log-likelihood for each of `PHONES`."""
    defects: Floats
    """The log-odds that a word is cut short, and that another voice covers it."""
    text: TextScorer


class AcousticModel(Protocol):
    def analyse(self, speech: Samples, start: float) -> Analysis:
        """Scores one person's speech, which begins at the second `start`.

        The model is never told what anyone else said.
        """
        ...
