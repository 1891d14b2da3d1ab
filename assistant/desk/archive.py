"""Checks many calls: on every core, or on a Dask cluster, holding only a few in memory at a time."""

import multiprocessing
import os
import pickle
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from assistant.desk.checking import Checker
from assistant.readback.call import Call
from assistant.readback.report import Report
from assistant.transcripts import is_transcript
from phrasebook.errors import InputError

CALL_SUFFIXES = frozenset(
    [".txt", ".srt", ".vtt", ".csv", ".tsv", ".json", ".ogg", ".oga", ".opus", ".wav", ".gsm", ".mp3", ".m4a", ".mp4", ".aac", ".flac", ".amr", ".webm", ".3gp"]
)
AHEAD_PER_WORKER = 3
CONNECT_SECONDS = 10

Submit = Callable[[Path], "Future[Call]"]


def find_files(paths: Iterable[Path]) -> Iterator[Path]:
    """Each file named, and the calls in each folder and below it, in order of name."""
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = [f for f in sorted(path.rglob("*")) if f.suffix.lower() in CALL_SUFFIXES and f.name[0] != "."]
        yield from [file for file in found if file.is_file()] or [path]


def check_all(
    checker: Checker, files: Iterable[Path], jobs: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[Path, Report | InputError]]:
    """Results come in the order of `files`. Workers only recognise speech: all judging is done here."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = jobs or cores
    waiting: deque[tuple[Path, Future[Call] | None]] = deque()
    with ExitStack() as stack:
        submit: Submit | None = None
        for path in files:
            recording = _is_recording(path)
            # A lone recording is not worth starting workers for: it waits to see whether another follows.
            if recording and submit is None and (scheduler or (workers > 1 and waiting)):
                submit, workers = stack.enter_context(
                    _cluster(checker, scheduler) if scheduler else _pool(checker, workers)
                )
                waiting = deque((held, submit(held) if _is_recording(held) else None) for held, _ in waiting)
            waiting.append((path, submit(path) if recording and submit else None))
            while len(waiting) > AHEAD_PER_WORKER * workers or (len(waiting) == 1 and not recording):
                yield _finish(checker, *waiting.popleft())
        while waiting:
            yield _finish(checker, *waiting.popleft())


def _is_recording(path: Path) -> bool:
    try:
        return path.is_file() and not is_transcript(path)
    except InputError:
        return False


def _finish(checker: Checker, path: Path, heard: "Future[Call] | None") -> tuple[Path, Report | InputError]:
    try:
        if path.is_dir():
            raise InputError(f"{path}: the folder holds no recordings or transcripts")
        return path, checker.judge(heard.result()) if heard else checker.check_file(path)
    except InputError as error:
        return path, error
    except BrokenExecutor as error:
        raise InputError(f"{path}: a worker process died, perhaps short of memory; try fewer --jobs") from error


@contextmanager
def _pool(checker: Checker, workers: int) -> Iterator[tuple[Submit, int]]:
    recipe = pickle.dumps(checker)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_follow_parent)
    try:
        yield (lambda path: pool.submit(_hear, recipe, path)), workers
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it however it dies."""
    import signal
    import threading

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def _cluster(checker: Checker, address: str) -> Iterator[tuple[Submit, int]]:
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
        pool = client.get_executor(pure=False)  # type: ignore[no-untyped-call]
        threads = sum(client.nthreads().values())  # type: ignore[no-untyped-call]
        yield (lambda path: pool.submit(_hear_bytes, recipe, str(path), path.read_bytes())), max(threads, 2)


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
