"""What a speech engine must do."""

from collections.abc import Sequence
from typing import Protocol

from assistant.speech.samples import Samples
from phrasebook.word import Word

UNPLACED = "…?"
"""Stands, as an unsure word, for speech that could not be made out, or for a gap that may not be one."""

Run = tuple[float, float]
"""Speech between two pauses, in seconds."""


class Engine(Protocol):
    def recognise(self, samples: Samples, runs: Sequence[Run]) -> list[list[Word]]:
        """The messages in one person's speech, timed from its start. Nothing said by anyone else is passed in."""
        ...
