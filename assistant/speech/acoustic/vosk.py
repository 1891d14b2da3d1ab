"""Runs Vosk as an acoustic model. It decodes freely, since a grammar would force any speech onto its words."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import vosk

from assistant.speech.acoustic.catalogue import unusable
from assistant.speech.acoustic.protocol import Analysis
from assistant.speech.acoustic.timed_words_adapter import TimedWord, analysis_of
from assistant.speech.audio.samples import RATE, Samples

_TRIAL = f"""
import sys, vosk
vosk.SetLogLevel(-1)
recogniser = vosk.KaldiRecognizer(vosk.Model(sys.argv[1]), {RATE})
recogniser.AcceptWaveform(bytes({RATE}))
recogniser.FinalResult()
"""


class VoskModel:
    def __init__(self, folder: Path) -> None:
        _try_in_subprocess(folder)
        vosk.SetLogLevel(-1)
        try:
            self._model = vosk.Model(str(folder))
        except Exception as error:  # The library raises nothing narrower.
            raise unusable(folder, f"Vosk cannot load it: {error}") from error

    def analyse(self, speech: Samples, start: float) -> Analysis:
        return analysis_of(self.words(speech), speech, start)

    def words(self, speech: Samples) -> list[TimedWord]:
        pcm = (np.clip(speech, -1, 1) * 32767).astype("<i2").tobytes()
        heard = (word for result in self._decode(pcm) for word in result.get("result", ()))
        return [TimedWord(word["word"], word["start"], word["end"], word["conf"]) for word in heard]

    def _decode(self, pcm: bytes) -> Iterator[dict[str, Any]]:
        recogniser = vosk.KaldiRecognizer(self._model, RATE)
        recogniser.SetWords(True)
        for start in range(0, len(pcm), RATE):
            if recogniser.AcceptWaveform(pcm[start : start + RATE]):
                yield json.loads(recogniser.Result())
        yield json.loads(recogniser.FinalResult())


def _try_in_subprocess(folder: Path) -> None:
    """Loads the model once in a subprocess, to see that it works.

    On a damaged folder Kaldi may crash its process, and it writes the cause only to the standard error.
    """
    trial = subprocess.run(
        [sys.executable, "-P", "-c", _TRIAL, folder], capture_output=True, text=True, errors="replace", check=False
    )
    if trial.returncode:
        complaint = re.search(r"^ERROR(?::| \(\S+\)) (.+)", trial.stderr, re.MULTILINE)
        cause = complaint[1] if complaint else trial.stderr.strip().rpartition("\n")[2] or "it crashes on these files"
        raise unusable(folder, f"Vosk cannot load it: {cause}")
