"""Recognises a voice note. It blocks, touches no logbook, and may run on any thread."""

import logging
from dataclasses import dataclass
from pathlib import Path
from traceback import extract_tb

from assistant.desk.checking import Checker
from assistant.readback.call import Call
from phrasebook.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Hearing:
    """What came of a recording: no `audio` if it could not be fetched, and no `call` if it could not be recognised."""

    audio: Path | None = None
    call: Call | None = None


def warm(checker: Checker) -> None:
    try:
        checker.listener.warm()
    except Exception as error:
        log.warning("voice notes will be passed on and kept, but not checked: %s", describe(error))


def hear(checker: Checker, audio: Path | None) -> Hearing:
    try:
        return Hearing(audio, checker.listener.hear(audio) if audio else None)
    except Exception as error:  # One bad file must not stop every train's calls.
        log.warning("a voice note was not recognised: %s", describe(error))
        return Hearing(audio)


def describe(error: Exception) -> str:
    """For a log. An unforeseen error's own message may hold users' words, so only its place is given."""
    if isinstance(error, InputError):
        return str(error)
    frames = [f"{frame.name}:{frame.lineno}" for frame in extract_tb(error.__traceback__)]
    return f"{type(error).__name__} in {' > '.join(frames[-4:])}"
