"""Defines a call and its turns: who spoke, which words they said, and when."""

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Any, Self

from phrasebook.italian.tokens import Word

_typed_word = lru_cache(maxsize=20_000)(Word)


class Speaker(StrEnum):
    DCO = "dco"
    DM = "dm"
    DRIVER = "driver"


@dataclass(frozen=True, slots=True)
class Turn:
    """One stretch of one person's speech. In audio the speaker is unknown until the words show it."""

    speaker: Speaker | None
    words: tuple[Word, ...]
    channel: int | None = None
    """A number for the speaker. It is set if each person has their own audio channel, or name in the transcript."""
    train: str | None = None
    """The train that a transcript's label gives its speaker."""
    clock: float | None = None
    """A transcript's timestamp, in seconds from any fixed moment."""

    @classmethod
    def typed(cls, speaker: Speaker | None, text: str) -> Self:
        return cls(speaker, tuple(map(_typed_word, text.split())))

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def start(self) -> float | None:
        return self.words[0].start if self.words else None

    @property
    def end(self) -> float | None:
        return self.words[-1].end if self.words else None

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"speaker": self.speaker, "text": self.text}
        if self.start is not None:
            words = [_word_to_json(word) for word in self.words]
            data |= {"start": self.start, "end": self.end, "channel": self.channel, "words": words}
        elif self.channel is not None:
            data["channel"] = self.channel
        return data | {key: value for key in ("train", "clock") if (value := getattr(self, key)) is not None}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        speaker = Speaker(data["speaker"]) if data["speaker"] else None
        words = map(_word_from_json, data["words"]) if "words" in data else map(Word, data["text"].split())
        return cls(speaker, tuple(words), data.get("channel"), data.get("train"), data.get("clock"))


def _word_from_json(data: dict[str, Any]) -> Word:
    word = Word(**data)
    return word._replace(rivals=tuple(word.rivals)) if "rivals" in data else word


def _word_to_json(word: Word) -> dict[str, Any]:
    always = ("text", "start", "end", "sure")
    return {key: value for key, value in word._asdict().items() if value or key in always}


@dataclass(frozen=True, slots=True)
class Call:
    source: str
    turns: tuple[Turn, ...]
    seconds: float | None = None
    """The recording's length. It is None for a transcript, and so are `engine` and `model`."""
    engine: str | None = None
    model: str | None = None
    damage: str | None = None
    """Why the recording is not whole, if it is not."""
