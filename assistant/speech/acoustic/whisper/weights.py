"""Reads the encoder's or the decoder's weights out of a CTranslate2 `model.bin`."""

import hashlib
import struct
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np

from assistant.speech.audio.samples import Floats

_FORMAT_VERSION = 6
_BFLOAT16 = 5
_TYPES = ("<f4", "i1", "<i2", "<i4", "<f2", "<u2")
_SAME_AS_THE_EMBEDDINGS = "decoder/projection/weight"


class Weights:
    """The weights of one model file. Each array is read on demand, so the whole file is never in memory."""

    def __init__(self, path: Path, part: str = "decoder") -> None:
        self._path, self._part = path, part
        self._index: dict[str, tuple[int, int, tuple[int, ...]]] = {}
        with path.open("rb") as file:
            if _number(file, "I") != _FORMAT_VERSION or _string(file) != "WhisperSpec":
                raise ValueError(f"not a Whisper model in version {_FORMAT_VERSION} of CTranslate2's format")
            _number(file, "I")
            for _ in range(_number(file, "I")):
                name = _string(file)
                shape = tuple(_number(file, "I") for _ in range(_number(file, "B")))
                kind, size = _number(file, "B"), _number(file, "I")
                self._index[name] = (file.tell(), kind, shape)
                file.seek(size, 1)
            for _ in range(_number(file, "I")):
                alias, name = _string(file), _string(file)
                self._index[alias] = self._index[name]

    def __contains__(self, name: str) -> bool:
        return f"{self._part}/{name}" in self._index

    def shape(self, name: str) -> tuple[int, ...]:
        return self._index[f"{self._part}/{name}"][2]

    @property
    def depth(self) -> int:
        """Returns the number of layers."""
        return next(n for n in count() if f"layer_{n}/ffn/linear_0/weight" not in self)

    def __getitem__(self, name: str) -> Floats:
        stored = self._stored(f"{self._part}/{name}").astype(np.float32)
        return stored / self[f"{name}_scale"].reshape(-1, 1) if f"{name}_scale" in self else stored

    def digest(self, prefixes: tuple[str, ...] = ("",)) -> str:
        """Hashes the weights' values in 16 bits, and nothing that depends on the converter.

        `prefixes` select them by name.
        """
        found = hashlib.sha256()
        for name, (_, _, shape) in sorted(self._index.items()):
            if shape and name.startswith(prefixes) and name != _SAME_AS_THE_EMBEDDINGS:
                found.update(self._stored(name).astype("<f2", copy=False).data)
        return found.hexdigest()

    def _stored(self, name: str) -> np.ndarray:
        offset, kind, shape = self._index[name]
        stored = np.fromfile(self._path, _TYPES[kind], int(np.prod(shape)), offset=offset).reshape(shape)
        return (stored.astype(np.uint32) << 16).view(np.float32) if kind == _BFLOAT16 else stored


def _number(file: BinaryIO, code: str) -> int:
    return int(struct.unpack(f"<{code}", _read(file, struct.calcsize(code)))[0])


def _string(file: BinaryIO) -> str:
    return _read(file, _number(file, "H"))[:-1].decode()


def _read(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise ValueError("the file is cut short")
    return data
