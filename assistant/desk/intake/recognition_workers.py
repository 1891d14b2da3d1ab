"""Recognises recordings in other processes: this machine's, or a Dask cluster's. Each loads the model once."""

import multiprocessing
import os
import pickle
import pkgutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from time import monotonic
from typing import Any

from assistant.desk.checking import Checker
from assistant.readback.call import Call
from assistant.speech.audio.file_name_conventions import legs_of
from phrasebook.user_input import InputError

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 120
"""How long a cluster may be without workers, while one restarts or is being started, before a call is given up."""

_LATE_WORKER = "; one that joins without Inteso installed stops at its first call"

Submit = Callable[[Path], Callable[[], Call]]
"""Submits a recording, and returns a function that waits for its words."""


@contextmanager
def pool(checker: Checker, workers: int) -> Iterator[tuple[Submit, int]]:
    recipe = pickle.dumps(checker)
    executor = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_follow_parent)
    try:
        yield (lambda path: executor.submit(_hear, recipe, path).result), workers
    finally:
        executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Makes a worker ignore Ctrl-C, which its parent handles, and exit when the parent dies."""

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
    with client:
        if cause := _missing_install(client):
            raise InputError(cause)
        threads = sum(client.nthreads().values())  # type: ignore[no-untyped-call]
        yield _Cluster(client, pickle.dumps(checker)).submit, max(threads, 2)


def _missing_install(client: Any) -> str | None:
    """Returns an error that names a process that cannot import Inteso.

    The scheduler must too, as it unpacks each task.
    """
    probe = (pkgutil.resolve_name, f"{__name__}:CONNECT_SECONDS")  # Any Python can run this.
    try:
        client.run_on_scheduler(*probe)
        answers = {f"worker at {worker}": answer for worker, answer in client.run(*probe, on_error="return").items()}
    except (ImportError, AttributeError) as error:
        answers = {f"scheduler at {client.scheduler.address}": error}
    except OSError:
        return None  # A lost scheduler is named by the call that waits for it.
    for process, answer in answers.items():
        if isinstance(answer, ImportError | AttributeError):
            return f"the Dask {process} cannot import Inteso ({answer}); install the same release of Inteso there"
    return None


class _Cluster:
    def __init__(self, client: Any, recipe: bytes) -> None:
        self._client, self._recipe = client, recipe
        self._last_staffed = monotonic()

    def submit(self, path: Path) -> Callable[[], Call]:
        try:
            legs = {leg.name: leg.read_bytes() for leg in legs_of(path)}
        except OSError as error:
            return partial(_refuse, f"{path}: {error.strerror}")
        return partial(self._result, path, self._client.submit(_hear_bytes, self._recipe, str(path), legs, pure=False))

    def _result(self, path: Path, future: Any) -> Call:
        from distributed import KilledWorker

        try:
            while True:
                try:
                    call: Call = future.result(timeout=1)
                    return call
                except TimeoutError:
                    if self._client.nthreads():
                        self._last_staffed = monotonic()
                    elif monotonic() - self._last_staffed > WORKERLESS_SECONDS:
                        raise InputError(f"{path}: the Dask cluster has no worker left{_LATE_WORKER}") from None
        except KilledWorker:
            raise InputError(
                f"{path}: each Dask worker that took it died, perhaps short of memory{_LATE_WORKER}"
            ) from None
        except (CancelledError, OSError):
            raise InputError(f"{path}: the Dask scheduler was lost") from None


def _refuse(message: str) -> Call:
    raise InputError(message)


@cache
def _checker(recipe: bytes) -> Checker:
    checker: Checker = pickle.loads(recipe)
    checker.threads = 1
    return checker


def _hear(recipe: bytes, path: Path) -> Call:
    return _checker(recipe).hear(path)


def _hear_bytes(recipe: bytes, source: str, legs: dict[str, bytes]) -> Call:
    """Recognises audio that was sent as bytes, since a cluster's workers may not see the archive's disk."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / Path(source).name
        for name, audio in legs.items():
            copy.with_name(name).write_bytes(audio)
        try:
            return replace(_hear(recipe, copy), source=source)
        except InputError as error:
            raise InputError(str(error).replace(folder, str(Path(source).parent))) from None
