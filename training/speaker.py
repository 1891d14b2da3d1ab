"""Defines `Speaker`, which is one voice of the training corpus with its phrases."""

from typing import NamedTuple

from assistant.speech.audio.samples import RATE, Samples
from recordings.voices import voices_in


class Speaker(NamedTuple):
    name: str
    source: str
    """The corpus that the voice comes from, or "synthetic"."""
    phrases: list[tuple[Samples, str]]
    """Each phrase's samples, with its phones."""
    repeats: float
    """How many times each phrase is used, on average. It is distorted afresh each time."""

    @property
    def seconds(self) -> float:
        return sum(len(samples) for samples, _ in self.phrases) / RATE

    @property
    def voices(self) -> list[str]:
        return voices_in(self.name) if self.source == "synthetic" else [self.name.partition("/")[2]]
