"""Finds the phone head and the calibration that belong to a model, and loads the model."""

import json
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

from assistant.speech.acoustic.catalogue import Model
from assistant.speech.acoustic.protocol import AcousticModel

SHIPPED = Path(__file__).parent.parent / "models"
OTHER = SHIPPED / "other"
"""This folder holds the calibration for models that have no folder of their own."""
HEAD, CALIBRATION, MANIFEST = "head.npz", "calibration.json", "manifest.json"

_LOADED: WeakValueDictionary[tuple[Path, Path | None, int], AcousticModel] = WeakValueDictionary()
_LOADING = threading.Lock()


class ModelFiles(NamedTuple):
    head: Path | None
    calibration: Path

    @property
    def calibrated(self) -> bool:
        return self.calibration.parent != OTHER


def files_of(model: Model) -> ModelFiles:
    """Finds a model's phone head and calibration.

    Files in the model's own folder take priority over the shipped ones, so that a railway can train or calibrate its
    own.
    """
    folders = [model.folder]
    if digest := encoder_digest(model):
        manifests = sorted(SHIPPED.glob(f"*/{MANIFEST}"))
        folders += [one.parent for one in manifests if json.loads(one.read_bytes()).get("encoder_sha256") == digest]
    head = next((folder / HEAD for folder in folders if (folder / HEAD).is_file()), None)
    return ModelFiles(head, next(f / CALIBRATION for f in (*folders, OTHER) if (f / CALIBRATION).is_file()))


def encoder_digest(model: Model) -> str | None:
    """Returns a digest that identifies a model's encoder, since a head fits only the weights that it was trained on."""
    from safetensors import SafetensorError

    with suppress(ValueError, LookupError, SafetensorError):  # Loading the model will say what is wrong.
        if model.engine == "parakeet":
            from assistant.speech.acoustic.parakeet import weights as parakeet

            return parakeet.Weights(model.folder).digest()
        if model.engine == "whisper":  # The first and last layers are enough to tell one Whisper from another.
            from assistant.speech.acoustic.whisper import weights as whisper

            weights = whisper.Weights(model.folder / "model.bin", "encoder")
            return weights.digest(("encoder/conv", f"encoder/layer_{weights.depth - 1}/"))
    return None


def load(model: Model, head: Path | None, threads: int) -> AcousticModel:
    """Loads a model, or returns the loaded one.

    All the lines of a service share one copy while any of them holds it.
    """
    with _LOADING:
        key = (model.folder, head, threads)
        loaded = _LOADED[key] = _LOADED.get(key) or _load(model, head, threads)
        return loaded


def _load(model: Model, head: Path | None, threads: int) -> AcousticModel:
    """Loads a model. It imports only the library that this model needs, because each is slow to import."""
    if model.engine == "vosk":
        from assistant.speech.acoustic.vosk import VoskModel

        return VoskModel(model.folder)
    if model.engine == "parakeet":
        from assistant.speech.acoustic.parakeet.model import Parakeet

        return Parakeet(model.folder, head, threads)
    if head:
        from assistant.speech.acoustic.whisper.with_head import WhisperWithHead

        return WhisperWithHead(model.folder, head, threads)
    from assistant.speech.acoustic.whisper.without_head import WhisperWithoutHead

    return WhisperWithoutHead(model.folder, threads)
