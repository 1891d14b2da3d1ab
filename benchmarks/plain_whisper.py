"""Loads plain faster-whisper, with which the speech benchmarks compare Inteso."""

from pathlib import Path
from typing import Any

from assistant.speech.acoustic import catalogue


def nearest_to(model: catalogue.Model) -> catalogue.Model:
    """Returns the same model if faster-whisper can run it, and otherwise Whisper small."""
    if model.engine == "whisper":
        return model
    if catalogue.CATALOGUE[catalogue.SMALL] not in catalogue.installed():
        raise SystemExit(f"the comparison needs {catalogue.SMALL}: run `inteso models download {catalogue.SMALL}`")
    return catalogue.choose("whisper", Path(catalogue.SMALL))


def load(model: catalogue.Model) -> Any:
    from faster_whisper import WhisperModel

    return WhisperModel(str(model.folder), "cpu", compute_type="int8")
