"""Converts Parakeet's published weights to 8 bits, and reads them back."""

import hashlib
import re
from itertools import count
from pathlib import Path

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save_file

from assistant.model_files.onnx_graph import Floats, QuantisedMatrix, quantise
from assistant.speech.acoustic.catalogue import PARAKEET_WEIGHTS

_SCALES = ".scales"
_QUANTISED = re.compile(r"encoder\.layers\..*(linear\d|_proj|pointwise_conv\d)\.weight")


def convert(folder: Path) -> None:
    """Converts the model in `folder`, and deletes the original. It then takes a quarter of the disk."""
    original, arrays = folder / "model.safetensors", dict[str, np.ndarray]()
    with safe_open(original, "numpy") as file:
        names = file.keys()
    for name in names:
        array = _read(original, name)
        if _QUANTISED.fullmatch(name):
            arrays[name], arrays[name + _SCALES] = quantise(array.reshape(array.shape[:2]))
        elif array.ndim:
            arrays[name] = array if array.ndim == 1 else array.astype(np.float16)
    save_file(arrays, folder / PARAKEET_WEIGHTS)
    (folder / PARAKEET_WEIGHTS).chmod(original.stat().st_mode)  # The library makes it private to its owner.
    original.unlink()


class Weights:
    """The weights of a converted model. Each array is read on demand, so the whole file is never in memory."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / PARAKEET_WEIGHTS
        with safe_open(self._path, "numpy") as file:
            names = file.keys()
            self.shapes: dict[str, list[int]] = {name: file.get_slice(name).get_shape() for name in names}

    @property
    def depth(self) -> int:
        """Returns the number of the encoder's layers."""
        return next(n for n in count() if f"encoder.layers.{n}.norm_out.weight" not in self.shapes)

    def __getitem__(self, name: str) -> Floats:
        return _read(self._path, name).astype(np.float32)

    def quantised(self, name: str) -> QuantisedMatrix:
        return QuantisedMatrix(_read(self._path, name), self[name + _SCALES])

    def digest(self) -> str:
        """Hashes the encoder's normalisation weights, which any further training would change."""
        names = (f"encoder.layers.{layer}.norm_out.weight" for layer in range(self.depth))
        return hashlib.sha256(b"".join(self[name].tobytes() for name in names)).hexdigest()


def _read(path: Path, name: str) -> np.ndarray:
    """Opens the file afresh, because every page that was read stays mapped until the file is closed."""
    with safe_open(path, "numpy") as file:
        return np.asarray(file.get_tensor(name))
