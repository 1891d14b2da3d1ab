"""Recognises a voice note. It blocks, touches no logbook, and may run on any thread."""

import logging
from dataclasses import dataclass
from pathlib import Path

from assistant.conversation.core.limits import MAX_RECORDING_SECONDS
from assistant.desk.checking import Checker
from assistant.desk.error_logging import describe
from assistant.readback.call import Call
from assistant.readback.talk.sorting import without_a_model
from assistant.talk_model import installation
from phrasebook.italian import dictionary
from phrasebook.user_input import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Hearing:
    """What came of a recording: no `audio` if it could not be fetched, and no `call` if it could not be recognised."""

    audio: Path | None = None
    call: Call | None = None
    too_long: bool = False


def warm(*checkers: Checker) -> bool:
    """Returns false if a speech model is installed, but cannot be used."""
    dictionary.entry("treno")  # The first unusual word would wait seconds for it.
    try:
        if installation.load() is without_a_model:
            log.warning("all free talk will be queried, until you run `inteso models download %s`", installation.NAME)
    except InputError as error:
        log.error("%s", error)
    try:
        for checker in checkers:
            checker.listener.warm()
    except Exception as error:
        log.warning("voice notes will be passed on and kept, but not checked: %s", describe(error))
        return not checkers[0].listener.has_model
    return True


def hear(checker: Checker, audio: Path | None) -> Hearing:
    from assistant.speech.audio.recording import TooLongError  # The audio libraries are slow to import.

    try:
        # The length that came with the message was only the sender's claim.
        return Hearing(audio, checker.listener.hear(audio, max_seconds=MAX_RECORDING_SECONDS) if audio else None)
    except TooLongError:
        return Hearing(audio, too_long=True)
    except Exception as error:  # One bad file must not stop every train's calls.
        log.warning("a voice note was not recognised: %s", describe(error))
        return Hearing(audio)
