"""Runs speech recognition on a voice note. It blocks, does not use the logbook, and may run on any thread."""

import logging
from dataclasses import dataclass
from pathlib import Path

from assistant.conversation.core.limits import MAX_RECORDING_SECONDS
from assistant.desk.checking import Checker
from assistant.desk.error_logging import describe
from assistant.readback.call import Call

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class RecognitionResult:
    """The result for one voice note. `audio` is None if the download failed, and `call` is None if recognition did."""

    audio: Path | None = None
    call: Call | None = None
    too_long: bool = False


def hear(checker: Checker, audio: Path | None) -> RecognitionResult:
    from assistant.speech.audio.recording import TooLongError  # The audio libraries are slow to import.

    try:
        # Check the length again, since the one that came with the message was only the sender's claim.
        return RecognitionResult(
            audio, checker.listener.hear(audio, max_seconds=MAX_RECORDING_SECONDS) if audio else None
        )
    except TooLongError:
        return RecognitionResult(audio, too_long=True)
    except Exception as error:  # One bad file must not stop every train's calls.
        log.warning("a voice note was not recognised: %s", describe(error))
        return RecognitionResult(audio)
