"""Recognises recordings in other processes: this machine's, or a Dask cluster's. Each loads the model once."""

import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from assistant.desk.checking import Checker
from assistant.readback.call import Call
from phrasebook.errors import InputError

CONNECT_SECONDS = 10

Submit = Callable[[Path], Future[Call]]


@contextmanager
def pool(checker: Checker, workers: int) -> Iterator[tuple[Submit, int]]:
    recipe = pickle.dumps(checker)
    executor = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_follow_parent)
    try:
        yield (lambda path: executor.submit(_hear, recipe, path)), workers
    finally:
        executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it however it dies."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def cluster(checker: Checker, address: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install the `cluster` extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address}: {error}") from None
    recipe = pickle.dumps(checker)
    with client:
        executor = client.get_executor(pure=False)  # type: ignore[no-untyped-call]
        threads = sum(client.nthreads().values())  # type: ignore[no-untyped-call]
        yield (lambda path: executor.submit(_hear_bytes, recipe, str(path), path.read_bytes())), max(threads, 2)


@cache
def _checker(recipe: bytes) -> Checker:
    checker: Checker = pickle.loads(recipe)
    checker.threads = 1
    return checker


def _hear(recipe: bytes, path: Path) -> Call:
    return _checker(recipe).hear(path)


def _hear_bytes(recipe: bytes, source: str, audio: bytes) -> Call:
    """A cluster's workers need not see the archive's disk."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / Path(source).name
        copy.write_bytes(audio)
        try:
            return replace(_hear(recipe, copy), source=source)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), source)) from None
