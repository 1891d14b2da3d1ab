"""Notices a recording whose header states the wrong sample rate, so that it plays too fast or too slowly."""

from collections.abc import Sequence

from assistant.readback.call import Turn
from assistant.speech.audio.channels import mixed
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, slowed
from assistant.speech.decoding.decoder import Decoder
from assistant.speech.segmentation.segments import find_segments

SPEEDS = (2.0, 1 / 2, 3.0, 1 / 3, 6.0)
"""The ratios between 8, 16 and 48 kHz. 44.1 and 48 kHz are so near that speech is understood at either."""
TRIAL_SECONDS = 15
FORMULA_WORDS = 8
"""So many words of a formula do not come out of speech at a wrong speed."""
UNDERSTOOD = 0.5
"""Where the mean confidence is above this, the speed is right."""


def wrong_speed(turns: Sequence[Turn], recording: Recording, decoder: Decoder) -> float | None:
    """How many times too fast it plays, if a formula is heard once that is put right. `turns` hold none."""
    confidences = [word.confidence or 0.0 for turn in turns for word in turn.words]
    if sum(confidences) > UNDERSTOOD * len(confidences):
        return None
    opening = mixed(next(recording.blocks()))
    for speed in SPEEDS:
        trial = slowed(opening[None, : int(TRIAL_SECONDS * RATE / speed)], speed)[0]
        if decoder.formula_words(trial, find_segments(trial)) >= FORMULA_WORDS:
            return speed
    return None


def describe(speed: float) -> str:
    pace = f"{speed:g} times too fast" if speed > 1 else f"{1 / speed:g} times too slowly"
    return f"its header states a wrong sample rate, so it plays {pace}"
