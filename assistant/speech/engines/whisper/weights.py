"""Reads the encoder's or the decoder's weights out of a CTranslate2 `model.bin`."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from assistant.speech.audio.samples import Floats

_FORMAT_VERSION = 6
_BFLOAT16 = 5
_TYPES = ("<f4", "i1", "<i2", "<i4", "<f2", "<u2")


class Weights:
    """Each array is read when asked for, so the file is never in memory whole."""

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

    def __getitem__(self, name: str) -> Floats:
        offset, kind, shape = self._index[f"{self._part}/{name}"]
        stored = np.fromfile(self._path, _TYPES[kind], int(np.prod(shape)), offset=offset).reshape(shape)
        if kind == _BFLOAT16:
            return (stored.astype(np.uint32) << 16).view(np.float32)
        if f"{name}_scale" in self:
            return stored.astype(np.float32) / self[f"{name}_scale"].reshape(-1, 1)
        return stored.astype(np.float32)


def _number(file: BinaryIO, code: str) -> int:
    return int(struct.unpack(f"<{code}", _read(file, struct.calcsize(code)))[0])


def _string(file: BinaryIO) -> str:
    return _read(file, _number(file, "H"))[:-1].decode()


def _read(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise ValueError("the file is cut short")
    return data
