"""Synthesises speech with espeak-ng, for drills."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import Samples, to_opus

WORDS_A_MINUTE = 150
TIMEOUT_SECONDS = 30


def espeak(text: str, words_a_minute: int = WORDS_A_MINUTE, voice: str = "it") -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        wav = Path(folder) / "speech.wav"
        command = ["espeak-ng", "-v", voice, "-s", str(words_a_minute), "-w", str(wav), "--stdin"]
        subprocess.run(command, input=text.encode(), check=True, capture_output=True, timeout=TIMEOUT_SECONDS)
        return read_samples(wav)


def voice_note(spoken_text: str) -> bytes | None:
    """Returns the text spoken as Ogg/Opus, or None if espeak-ng is not installed."""
    return to_opus(espeak(spoken_text)) if shutil.which("espeak-ng") else None
