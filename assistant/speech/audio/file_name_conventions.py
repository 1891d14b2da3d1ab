"""Tells a file's audio format from its name, and pairs the two files of one call. It imports no audio library."""

import re
from pathlib import Path
from typing import NamedTuple


class Headerless(NamedTuple):
    demuxer: str | None
    """It is None if the extension stands for several encodings, and only the bytes can tell which."""
    rate: int | None = None
    """It is None if the codec fixes the rate."""


TELEPHONE_RATE = 8000
_LINEAR_RATES = {
    "": 8000,
    "8": 8000,
    "12": 12_000,
    "16": 16_000,
    "24": 24_000,
    "32": 32_000,
    "44": 44_100,
    "48": 48_000,
}

HEADERLESS = {
    **dict.fromkeys((".alaw", ".al", ".alw", ".pcma", ".g711a"), Headerless("alaw", TELEPHONE_RATE)),
    **dict.fromkeys((".ulaw", ".mulaw", ".ul", ".ulw", ".mu", ".pcmu", ".g711u"), Headerless("mulaw", TELEPHONE_RATE)),
    **{f".{name}{khz}": Headerless("s16le", rate) for name in ("sln", "slin") for khz, rate in _LINEAR_RATES.items()},
    **dict.fromkeys((".g722", ".722"), Headerless("g722")),
    **dict.fromkeys((".raw", ".pcm", ".g711"), Headerless(None, TELEPHONE_RATE)),
    ".gsm": Headerless("gsm"),
}
WITH_A_HEADER = frozenset(
    {".ogg", ".oga", ".opus", ".spx", ".wav", ".wav49", ".w64", ".mp3", ".m4a", ".mp4", ".mov", ".aac", ".flac"}
    | {".amr", ".awb", ".3gp", ".3ga", ".webm", ".mka", ".mkv", ".aif", ".aiff", ".au", ".caf", ".wma", ".avi"}
)
UNREADABLE = {
    ".g729": "headerless G.729",
    **dict.fromkeys((".g723", ".g723sf"), "headerless G.723.1"),
    **{f".g726{bits}": "headerless G.726" for bits in ("", "-16", "-24", "-32", "-40")},
    ".g719": "headerless G.719",
    **dict.fromkeys((".siren7", ".siren14"), "headerless G.722.1"),
    **dict.fromkeys((".ilbc", ".lbc"), "iLBC"),
    ".vox": "Dialogic ADPCM",
    ".silk": "SILK",
    ".nmf": "a NICE recorder's own format",
    **dict.fromkeys((".dss", ".ds2"), "a dictation machine's DSS"),
    **dict.fromkeys((".pcap", ".pcapng"), "a network capture"),
}
AUDIO_SUFFIXES = WITH_A_HEADER | HEADERLESS.keys() | UNREADABLE.keys()
CONVERT = "convert it to WAV (PCM, A-law or µ-law) or FLAC"

_LEG = re.compile(r"(?<=[-_.])(in|out)$", re.IGNORECASE)
_OTHER_LEG = {"in": "out", "out": "in", "IN": "OUT", "OUT": "IN", "In": "Out", "Out": "In"}


def is_sound_by_name(path: Path) -> bool:
    """Returns whether the extension alone must show that a file is audio.

    Headerless samples can pass for text: a pause in A-law is a row of letters.
    """
    return path.suffix.lower() in HEADERLESS or path.suffix.lower() in UNREADABLE


def legs_of(path: Path) -> tuple[Path, ...]:
    """Returns the files of one call: `NAME-in` and `NAME-out` if a recorder wrote both, or else this one alone."""
    leg = _LEG.search(path.stem)
    if not leg or leg[0] not in _OTHER_LEG or path.suffix.lower() not in AUDIO_SUFFIXES:
        return (path,)
    other = path.with_stem(path.stem[: leg.start()] + _OTHER_LEG[leg[0]])
    return tuple(sorted([path, other])) if other.is_file() else (path,)
