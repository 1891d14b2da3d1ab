"""The Vosk engine. It decodes freely, since a grammar would force any speech onto its words at full confidence."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import vosk

from assistant.speech.audio.samples import RATE, Run, Samples
from assistant.speech.engines.free import FreeEngine, decides, overlaps, weigh
from assistant.speech.engines.models import unusable
from phrasebook.italian.sounds import fold, sound
from phrasebook.italian.tokens import Word

SURE_MARGIN = 3.0
"""An alternative that scores within this of the best is a live rival."""
ALTERNATIVES = 8

Result = dict[str, Any]

_TRIAL = f"""
import sys, vosk
vosk.SetLogLevel(-1)
recogniser = vosk.KaldiRecognizer(vosk.Model(sys.argv[1]), {RATE})
recogniser.AcceptWaveform(bytes({RATE}))
recogniser.FinalResult()
"""


class VoskEngine(FreeEngine):
    def __init__(self, folder: Path) -> None:
        _try_apart(folder)
        vosk.SetLogLevel(-1)
        try:
            self._model = vosk.Model(str(folder))
        except Exception as error:  # The library raises nothing narrower.
            raise unusable(folder, f"Vosk cannot load it: {error}") from error

    def recognise(self, samples: Samples, runs: Sequence[Run]) -> list[Word]:
        pcm = (np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes()
        # Asking for alternatives removes the confidences, so each takes a pass.
        heard = [word for result in self._decode(pcm, 0) for word in result.get("result", ())]
        disputed = [span for result in self._decode(pcm, ALTERNATIVES) for span in disputes(result["alternatives"])]
        return weigh([(word["word"], word["start"], word["end"], word["conf"]) for word in heard], disputed, runs)

    def _decode(self, pcm: bytes, alternatives: int) -> Iterator[Result]:
        recogniser = vosk.KaldiRecognizer(self._model, RATE)
        recogniser.SetWords(True)
        recogniser.SetMaxAlternatives(alternatives)
        for start in range(0, len(pcm), RATE):
            if recogniser.AcceptWaveform(pcm[start : start + RATE]):
                yield json.loads(recogniser.Result())
        yield json.loads(recogniser.FinalResult())


def _try_apart(folder: Path) -> None:
    """On a damaged folder Kaldi may crash its process, and it tells the cause only to the standard error."""
    trial = subprocess.run(
        [sys.executable, "-P", "-c", _TRIAL, folder], capture_output=True, text=True, errors="replace", check=False
    )
    if trial.returncode:
        complaint = re.search(r"^ERROR(?::| \(\S+\)) (.+)", trial.stderr, re.MULTILINE)
        cause = complaint[1] if complaint else trial.stderr.strip().rpartition("\n")[2] or "it crashes on these files"
        raise unusable(folder, f"Vosk cannot load it: {cause}")


def disputes(alternatives: list[Result]) -> Iterator[Run]:
    """Where a close alternative and the best one differ on a word that decides."""
    best, *others = alternatives or [{}]
    for other in others:
        if best["confidence"] - other["confidence"] < SURE_MARGIN:
            for one, rest in ((best, other), (other, best)):
                for word in one.get("result", ()):
                    span = (word["start"], word["end"])
                    beside = [
                        fold(w["word"]) for w in rest.get("result", ()) if overlaps(span, [(w["start"], w["end"])])
                    ]
                    if decides(word["word"]) and not _same(fold(word["word"]), beside):
                        yield span


def _same(word: str, beside: list[str]) -> bool:
    return word in beside or sound(word) == sound(*beside)
