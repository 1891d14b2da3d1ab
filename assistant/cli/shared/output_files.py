"""Writes a command's output files. A failure names the file, and leaves no partial one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal

from phrasebook.user_input import InputError

_Mode = Literal["wb", "xb"]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Adds the file's name to an OSError. The system gives it when opening fails, but not when writing does."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error


@contextmanager
def written(path: Path, mode: _Mode = "wb") -> Iterator[BinaryIO]:
    with naming(path):
        file = path.open(mode)
        try:
            with file:
                yield file
        except BaseException:
            if path.is_file() and not path.is_symlink():  # Not a device or a pipe, such as /dev/stdout.
                path.unlink()
            raise


def write_text(path: Path, text: str, mode: _Mode = "wb") -> None:
    with written(path, mode) as file:
        file.write(text.encode())
