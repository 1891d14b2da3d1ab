"""Finds the mixed file that a recorder writes beside the two legs of a call, and the legs beside a mix."""

import os
import re
from pathlib import Path

from assistant.speech.audio.file_name_conventions import AUDIO_SUFFIXES, UNREADABLE, legs_of

MIX_MARK = re.compile(r"[-_.]mix(?:ed)?$", re.IGNORECASE)
EMPTY_WAV_BYTES = 60
"""The longest header that Asterisk writes. A leg that got no sound has nothing after it."""

_USUAL_SUFFIXES = (".wav", ".WAV", ".raw", ".gsm", ".mp3", ".ogg")
_MARKS = ("in", "IN", "In")


def mix_names(legs: tuple[Path, ...]) -> list[Path]:
    """Returns what the mix of `NAME-in` and `NAME-out` may be called: `NAME`, `NAME-mix` or `NAME-mixed`."""
    if len(legs) < 2 or legs[0].suffix.lower() in UNREADABLE or not (name := legs[0].stem[: -len("-in")]):
        return []
    stems = (name, *(legs[0].stem[: -len("in")] + mark for mark in ("mix", "mixed")))
    suffixes = dict.fromkeys((legs[0].suffix, *_USUAL_SUFFIXES))
    return [legs[0].with_name(stem + suffix) for stem in stems for suffix in suffixes]


def hold_sound(legs: tuple[Path, ...]) -> bool:
    """Returns whether every leg has audio. Empty legs cannot replace their mix."""
    try:
        return all(leg.stat().st_size > EMPTY_WAV_BYTES for leg in legs)
    except OSError:
        return False


def legs_beside(mix: Path) -> tuple[Path, ...]:
    """Returns the two legs of which this file is the mix, or none."""
    if mix.suffix.lower() not in AUDIO_SUFFIXES:
        return ()
    name = MIX_MARK.sub("", mix.stem)
    suffixes = dict.fromkeys((mix.suffix, *_USUAL_SUFFIXES, ".alaw", ".ulaw", ".sln", ".sln16"))
    for leg in (f"{name}{gap}{mark}{suffix}" for gap in "-_." for mark in _MARKS for suffix in suffixes):
        if _is_file(path := mix.with_name(leg)) and mix in mix_names(legs := legs_of(path)) and hold_sound(legs):
            return legs
    return ()


def other_forms(path: Path) -> list[Path]:
    """Returns the other files of the same call: the mixes of two legs, or the legs and other mixes of a mix."""
    legs = legs_of(path)
    if len(legs) < 2:
        legs = legs_beside(path)
    forms = [*legs[:1], *filter(_is_file, mix_names(legs))] if hold_sound(legs) else []
    return [form for form in forms if form not in legs_of(path)]


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113  # Unlike Path's, it takes a name that has grown too long as absent.
