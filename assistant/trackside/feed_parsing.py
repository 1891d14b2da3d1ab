"""Reads a feed of JSON Lines in any usual encoding. A bad line is reported, and the lines after it are still read."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic_core import from_json

from assistant.trackside.damaged_alarms import rescue
from assistant.trackside.events import Event, parse_event
from phrasebook.user_input import EncodingError, InputError, decode, encoding_of

MAX_LINE_BYTES = 65_536
CHUNK_BYTES = 65_536
_BYTES_THAT_SHOW_ENCODING = 4
_LINE_END = re.compile(rb"\r\n|\r|\n")


@dataclass(frozen=True)
class Malformed:
    where: str
    cause: str
    text: str
    """The line as it came, cut at the limit, so that a consumer can keep it."""

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}"


def parse_line(line: bytes, where: str) -> list[Event | Malformed]:
    """Parses one line.

    A blank line gives nothing, and an alarm with a bad detail gives both the event and the fault.
    """
    data = None
    try:
        if len(line) > MAX_LINE_BYTES:
            raise InputError(f"longer than the limit of {MAX_LINE_BYTES:,} bytes for a feed line")
        text = decode(line).strip().removesuffix("\x1a")
        return [parse_event(data := _json(text))] if text else []
    except InputError as error:
        cause = error.cause if isinstance(error, EncodingError) else str(error)
        fault = Malformed(where, cause, line[:MAX_LINE_BYTES].decode(errors="replace"))
    if alarm := rescue(data):
        return [alarm, replace(fault, cause=f"{cause}; the alarm counts without it")]
    return [fault]


def _json(text: str) -> object:
    try:
        return from_json(text)
    except ValueError as error:
        cause = str(error).replace("line 1 ", "")
        raise InputError(f"not JSON ({cause}): a feed has one whole JSON object a line") from error


class FeedParser:
    """Parses a feed's bytes as they arrive, in chunks that may end anywhere, and in bounded memory."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._head: bytes | None = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._unfinished = b""
        self._after_return = False
        self._number = 0

    def push(self, data: bytes, *, final: bool = False) -> list[Event | Malformed]:
        data = self._as_single_bytes(data, final)
        if data:
            split_line_end = self._after_return and data.startswith(b"\n")
            self._after_return = data.endswith(b"\r")
            data = data[1:] if split_line_end else data
        *lines, rest = _LINE_END.split(self._unfinished + data + (b"\n" if final else b""))
        self._unfinished = rest[: MAX_LINE_BYTES + 1]
        results = [parse_line(line, self._where(ahead)) for ahead, line in enumerate(lines, 1)]
        self._number += len(lines)
        return [result for of_line in results for result in of_line]

    def take_unterminated(self) -> list[Event | Malformed]:
        """Returns a whole event whose line end has not been written yet.

        A partial one is kept, since the rest may follow.
        """
        results = parse_line(self._unfinished, self._where(1))
        if all(isinstance(result, Malformed) for result in results):
            return []
        self._unfinished = b""
        return results

    def _where(self, ahead: int) -> str:
        return f"{self._source}, line {self._number + ahead}"

    def _as_single_bytes(self, data: bytes, final: bool) -> bytes:
        """Converts UTF-16 and UTF-32 to UTF-8. Other text stays as it is, to be decoded a line at a time."""
        if self._head is not None:
            self._head += data
            if len(self._head) < _BYTES_THAT_SHOW_ENCODING and not final:
                return b""
            data, self._head = self._head, None
            if (encoding := encoding_of(data)) and encoding != "utf-8-sig":
                self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        return self._decoder.decode(data, final).encode() if self._decoder else data


def read_feed(path: Path) -> Iterator[Event | Malformed]:
    """Yields each line's result, in the order of the file."""
    parser = FeedParser(str(path))
    try:
        with path.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                yield from parser.push(chunk)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    yield from parser.push(b"", final=True)
