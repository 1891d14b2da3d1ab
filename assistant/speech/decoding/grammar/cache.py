"""Caches slow-to-build results, such as the compiled grammar, in the user's cache folder. Deleting it loses nothing."""

import hashlib
import os
import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from platformdirs import user_cache_path

import phrasebook

MAX_FILES = 24

T = TypeVar("T")


def cached(name: str, inputs: Sequence[str], build: Callable[[], T]) -> T:
    """Returns the cached result, or builds and stores it.

    `inputs` are all that it depends on, apart from the source code.
    """
    digest = hashlib.sha256(repr([_source_digest(), np.__version__, *inputs]).encode()).hexdigest()[:24]
    path = user_cache_path("inteso") / "speech" / f"{name}-{digest}.pickle"
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        found: T = pickle.loads(path.read_bytes())
        return found
    built = build()
    with suppress(OSError):  # If the cache is not writable, each run builds its own.
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        for old in sorted(path.parent.iterdir(), key=lambda file: -file.stat().st_mtime)[MAX_FILES:]:
            old.unlink()
        (draft := path.with_suffix(f".{os.getpid()}")).write_bytes(pickle.dumps(built))
        draft.replace(path)
    return built


@cache
def _source_digest() -> str:
    folders = (Path(__file__).parent, Path(phrasebook.__file__).parent)
    files = sorted(file for folder in folders for file in folder.rglob("*") if file.suffix in (".py", ".toml"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
