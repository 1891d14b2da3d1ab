"""Writes and reads a call's journal: a file of every packet as it arrived, and of the SIP events.

The file is only appended to, so killing the process loses nothing. Each record is its kind (0 for an event in JSON, or
a stream's number from 1), the seconds since the call began, the length of its data, and the data.
"""

import json
import os
import struct
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

SUFFIX = ".call"
_HEADER = struct.Struct("<BdI")
_READ_BYTES = 1 << 20


class Ending(StrEnum):
    HUNG_UP = "hung-up"
    SILENCE = "silence"
    TOO_LONG = "too-long"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, slots=True)
class Began:
    at: float
    """When the call began, in seconds since the epoch."""
    line: str | None
    drill: bool


@dataclass(frozen=True, slots=True)
class Offered:
    codecs: list[dict[str, str]]
    """For each stream, the codec's name by payload type."""


@dataclass(frozen=True, slots=True)
class Joined:
    number: str
    name: str


@dataclass(frozen=True, slots=True)
class Ended:
    how: str


class Packet(NamedTuple):
    stream: int
    data: bytes


Event = Began | Offered | Joined | Ended
_EVENTS: dict[str, type[Event]] = {kind.__name__: kind for kind in (Began, Offered, Joined, Ended)}


class Record(NamedTuple):
    second: float
    content: Event | Packet


class JournalWriter:
    def __init__(self, path: Path) -> None:
        self._file = open(path, "xb", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        self.size = 0

    def add(self, second: float, content: Event | Packet) -> None:
        if isinstance(content, Packet):
            kind, data = content.stream + 1, content.data
        else:
            kind, data = 0, json.dumps({"event": type(content).__name__, **asdict(content)}).encode()
        record = _HEADER.pack(kind, second, len(data)) + data
        if self._file.write(record) < len(record):
            raise OSError("the disk is full")
        self.size += len(record)

    def close(self) -> None:
        self._file.close()


class JournalReader:
    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0

    def new_records(self) -> Iterator[Record]:
        """Yields the records written since the last call.

        It stops at one that is not whole, or that a power cut has spoilt.
        """
        with self._path.open("rb", buffering=_READ_BYTES) as file:
            file.seek(self._offset)
            while len(header := file.read(_HEADER.size)) == _HEADER.size:
                kind, second, length = _HEADER.unpack(header)
                if length > _READ_BYTES or len(data := file.read(length)) < length:
                    return
                if not (content := Packet(kind - 1, data) if kind else _event(data)):
                    return
                self._offset += _HEADER.size + length
                yield Record(second, content)


def _event(data: bytes) -> Event | None:
    try:
        fields: dict[str, Any] = json.loads(data)
        return _EVENTS[fields.pop("event")](**fields)
    except (ValueError, LookupError, TypeError, AttributeError):
        return None
