"""Follows a growing file from its start, through rotation and truncation."""

import asyncio
import errno
import os
from collections.abc import AsyncGenerator
from contextlib import aclosing
from io import FileIO
from pathlib import Path

from assistant.trackside.events import Event
from assistant.trackside.feed_parsing import CHUNK_BYTES, FeedParser, Malformed
from assistant.trackside.feed_source import ConnectionStatus
from phrasebook.user_input import InputError

POLL_SECONDS = 0.1
_BYTES_COMPARED = 512


async def tail(path: Path) -> AsyncGenerator[Event | Malformed | ConnectionStatus, None]:
    up = None
    while True:
        try:
            if path.exists() and not path.is_file():
                raise OSError(errno.EINVAL, "only a regular file can be followed")
            with FileIO(path) as file:
                if not up:
                    yield ConnectionStatus(up := True, str(path))
                async with aclosing(_until_replaced(file, path)) as results:
                    async for result in results:
                        yield result
        except OSError as error:
            absent = isinstance(error, FileNotFoundError)
            # Wrong from the start is a mistake in the settings. Later, it is an outage like any other.
            if up is None and not absent:
                raise InputError(f"{path}: {error.strerror}") from error
            if up is not False:
                yield ConnectionStatus(up := False, f"{path}: {'no such file' if absent else error.strerror}")
            await asyncio.sleep(POLL_SECONDS)


async def _until_replaced(file: FileIO, path: Path) -> AsyncGenerator[Event | Malformed, None]:
    parser, last_read = FeedParser(str(path)), b""
    while _still_holds(file, last_read):
        # Asked before the read, so that what was written just before a rotation is not left behind.
        rotated = not _is_at(file, path)
        chunk = file.read(CHUNK_BYTES)
        last_read = (last_read + chunk)[-_BYTES_COMPARED:]
        for result in parser.push(chunk) if chunk else parser.take_unterminated():
            yield result
        if rotated and not chunk:
            break
        await asyncio.sleep(0 if chunk else POLL_SECONDS)
    for result in parser.push(b"", final=True):
        yield result


def _still_holds(file: FileIO, last_read: bytes) -> bool:
    """Returns False once the file has been truncated or rewritten, even if it has grown past the old end since."""
    file.seek(-len(last_read), os.SEEK_CUR)
    return file.read(len(last_read)) == last_read


def _is_at(file: FileIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        # Its writer may go on with the renamed file until a new one is made.
        return True
