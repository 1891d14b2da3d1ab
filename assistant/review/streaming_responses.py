"""Streams downloads and audio that are too large to hold in memory."""

import re
from collections.abc import Callable, Iterator
from mmap import mmap
from tempfile import TemporaryFile
from typing import BinaryIO

from starlette.responses import Response, StreamingResponse

CHUNK_BYTES = 2**18
_RANGE = re.compile(r"bytes=(\d{0,18})-(\d{0,18})", re.ASCII)


def attachment(name: str, media_type: str, write: Callable[[BinaryIO], object]) -> Response:
    """Writes the whole file before sending any, so that a failure gives an error page and not half a file."""
    file = TemporaryFile()  # noqa: SIM115 (`chunks` closes it)
    try:
        write(file)
    except BaseException:
        file.close()
        raise

    def chunks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            while chunk := file.read(CHUNK_BYTES):
                yield chunk

    safe_name = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    headers = {"Content-Disposition": f'attachment; filename="{safe_name}"', "Content-Length": str(file.tell())}
    return StreamingResponse(chunks(), headers=headers, media_type=media_type)


def asked_range(header: str, size: int) -> range | None:
    """Parses a Range header. Returns None, meaning the whole file, for anything but a single plain range."""
    match = _RANGE.fullmatch(header)
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)


def seekable(content: mmap, media_type: str, asked: range | None) -> Response:
    size = len(content)
    part = range(size) if asked is None else asked
    if not part:
        return Response(status_code=416, headers={"Content-Range": f"bytes */{size}"})
    headers = {"Accept-Ranges": "bytes", "Content-Length": str(len(part))}
    if asked:
        headers["Content-Range"] = f"bytes {part[0]}-{part[-1]}/{size}"
    chunks = (content[start : min(start + CHUNK_BYTES, part.stop)] for start in part[::CHUNK_BYTES])
    return StreamingResponse(chunks, 206 if asked else 200, headers, media_type)
