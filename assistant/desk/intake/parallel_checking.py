"""Checks many calls: on every core, or on a Dask cluster, holding only a few in memory at a time."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from pathlib import Path

from assistant.desk.checking import Checker, is_recording
from assistant.desk.error_logging import describe
from assistant.readback.call import Call
from assistant.readback.report import Report
from phrasebook.user_input import InputError

AHEAD_PER_WORKER = 3

Awaited = Callable[[], Call]
"""Waits for a worker, and returns the call that it recognised."""


def check_all(
    checker: Checker, files: Iterable[Path], jobs: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[Path, Report | InputError]]:
    """Yields the results in the order of `files`. Workers only recognise speech, and all judging is done here."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = jobs or cores
    waiting: deque[tuple[Path, Awaited | None]] = deque()
    with ExitStack() as stack:
        submit: Callable[[Path], Awaited] | None = None
        for path in files:
            recording = _is_recording(path)
            # Starting workers for a single recording is not worth it, so the first waits to see whether another
            # follows.
            if recording and submit is None and (scheduler or (workers > 1 and waiting)):
                # This is slow to import, and transcripts never need it.
                from assistant.desk.intake.recognition_workers import (
                    cluster,
                    pool,
                )

                submit, workers = stack.enter_context(
                    cluster(checker, scheduler) if scheduler else pool(checker, workers)
                )
                waiting = deque((held, submit(held) if _is_recording(held) else None) for held, _ in waiting)
            waiting.append((path, submit(path) if recording and submit else None))
            while len(waiting) > AHEAD_PER_WORKER * workers or (len(waiting) == 1 and not recording):
                yield _finish(checker, *waiting.popleft())
        while waiting:
            yield _finish(checker, *waiting.popleft())


def _is_recording(path: Path) -> bool:
    try:
        return path.is_file() and is_recording(path)
    except InputError:
        return False


def _finish(checker: Checker, path: Path, heard: Awaited | None) -> tuple[Path, Report | InputError]:
    try:
        if path.is_dir():
            cause = "holds no recordings or transcripts" if os.access(path, os.R_OK) else "cannot be read"
            raise InputError(f"{path}: the folder {cause}")
        return path, checker.judge(heard()) if heard else checker.check_file(path)
    except InputError as error:
        return path, error
    except BrokenExecutor as error:
        raise InputError(f"{path}: a worker process died, perhaps short of memory; try fewer --jobs") from error
    except Exception as error:  # A fault that one file brings out must not cost the others.
        return path, InputError(f"{path}: not checked, because of a fault in Inteso: {describe(error)}")
