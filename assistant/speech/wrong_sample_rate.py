"""Notices a recording whose header states the wrong sample rate, so that it plays too fast or too slowly."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from assistant.readback.call import Turn
from assistant.speech.acoustic.emissions import FRAME_SECONDS
from assistant.speech.audio.channels import mix_down
from assistant.speech.audio.recording import Recording
from assistant.speech.audio.samples import RATE, slowed
from assistant.speech.decoding.decoder import Decoder
from assistant.speech.segmentation.speech_segments import find_segments
from phrasebook.italian.phonetics import phones
from phrasebook.italian.spoken_form import speak_text
from phrasebook.italian.tokens import Word

SPEEDS = (2.0, 1 / 2, 3.0, 1 / 3, 6.0)
"""The ratios between 8, 16 and 48 kHz. 44.1 and 48 kHz are so near that speech is understood at either."""
TRIAL_SECONDS = 15
FORMULA_WORDS = 8
"""Speech at a wrong speed is never decoded into this many formula words."""
UNDERSTOOD_CONFIDENCE = 0.5
"""Where the mean confidence is above this, the speech was understood."""
SLOWEST, FASTEST = 8.0, 18.0
"""The range of a normal pace, in phones a second. People speak at about 13, and at 8 when they dictate digits."""


def suspected_speed(turns: Sequence[Turn], recording: Recording, decoder: Decoder) -> float | None:
    """Returns how many times too fast the recording may play, or None.

    The pace is checked even if the words are confident, because a model follows much of a call at twice or half its
    speed.
    """
    words = [word for turn in turns for word in turn.words]
    if len(words) >= FORMULA_WORDS and sum(w.confidence or 0.0 for w in words) > UNDERSTOOD_CONFIDENCE * len(words):
        pace = _pace(words)
        return 2.0 if pace > FASTEST else 0.5 if pace < SLOWEST else None
    if 0 < len(words) < FORMULA_WORDS and all(word.confidence for word in words):
        return None
    opening = mix_down(next(recording.blocks()))
    for speed in SPEEDS:
        trial = slowed(opening[None, : int(TRIAL_SECONDS * RATE / speed)], speed)[0]
        if decoder.formula_words(trial, find_segments(trial)) >= FORMULA_WORDS:
            return speed
    return None


def _pace(words: Sequence[Word]) -> float:
    """Returns the median word's phones a second. It is timed to the next word, as models differ on its end."""
    return median(
        len(phones(word.said or speak_text(word.text))) / max((after.start or 0.0) - (word.start or 0.0), FRAME_SECONDS)
        for word, after in pairwise(words)
    )


def is_clearer(corrected: Sequence[Turn], turns: Sequence[Turn]) -> bool:
    sure = [sum(word.sure for turn in one for word in turn.words) for one in (corrected, turns)]
    return sure[0] > sure[1]


def describe(speed: float) -> str:
    pace = f"{speed:g} times too fast" if speed > 1 else f"{1 / speed:g} times too slowly"
    return f"its header states a wrong sample rate, so it plays {pace}"
