"""What the recogniser asks of an acoustic model. Any model that provides this can lead."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from assistant.speech.acoustic.emissions import Emissions
from assistant.speech.audio.samples import Floats, Samples

Words = Sequence[str]


class WordScore(NamedTuple):
    """In nats."""

    cost: float
    """Minus the log-probability of the word, given the audio and the words before it."""
    surprise: float
    """How much likelier the model found something else, where it disagreed most."""


class Span(NamedTuple):
    """A part of a segment that is to be transcribed freely."""

    before: Words
    emissions: Emissions
    is_last: bool


class TextScorer(Protocol):
    """Scores texts against one segment of speech. Each text starts where the segment does."""

    def scores(self, texts: Sequence[tuple[Words, bool]]) -> list[list[WordScore]]:
        """A score for each word. Where a text is marked as whole, one more is given for its ending there."""
        ...

    def transcribe(self, spans: Sequence[Span], weight: float) -> list[list[Words]]:
        """A few wordings for each span, the best first. A nat of the text's cost counts as `weight` of the phones'."""
        ...


class Analysis(NamedTuple):
    """What a model makes of one segment. The arrays have a row for each 20 ms."""

    phones: Floats
    """A log-likelihood for each of `PHONES`."""
    defects: Floats
    """The log-odds that a word is cut short, and that another voice covers it."""
    text: TextScorer


class AcousticModel(Protocol):
    def analyse(self, speech: Samples, start: float) -> Analysis:
        """`speech` is one person's, and begins at that second. The model is never told what anyone else said."""
        ...
