"""Keeps a SIPREC recorder running for each `[telephone]` table, and follows every call that they write to disk."""

import asyncio
import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from dataclasses import replace
from pathlib import Path
from time import monotonic
from uuid import uuid4

from assistant.desk.error_logging import describe
from assistant.desk.health import ComponentKind, Health
from assistant.desk.install_checks import SAMPLE_CALL
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.preloading import warm
from assistant.desk.telephone.active_calls import ActiveCalls, Stage
from assistant.desk.telephone.monitored_call import MonitoredCall
from assistant.logbook import clock
from assistant.logbook.errors import LogbookError
from assistant.logbook.locks import sole_telephone
from assistant.telephone import journal
from assistant.telephone.recorder_process import Job, Status, run_recorder
from assistant.telephone.settings import Telephone
from phrasebook.user_input import InputError

log = logging.getLogger(__name__)

FOLDER = "telephone"
STEP_SECONDS, RETRY_SECONDS, COMPLAIN_SECONDS = 0.25, 2.0, 60.0
CORES = os.cpu_count() or 1
THREADS = max(1, CORES // 4)
"""The threads for each recognition. Several run at once, and threads beyond the cores only wait for each other."""
RECOGNISERS = max(3, CORES // THREADS - 1)
NICENESS_AFTER_HANG_UP = 10


async def run_telephones(
    home: Path,
    lines: Lines,
    telephones: Sequence[Telephone],
    board: ActiveCalls,
    health: Health,
    stop: asyncio.Event,
    *,
    ready: Callable[[str], object] = lambda address: None,
) -> None:
    """Runs until `stop` is set. Calls that are not yet logged then stay on disk, and are logged at the next start."""
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    (home / FOLDER).mkdir(mode=0o700, exist_ok=True)
    with sole_telephone(home):
        service = _Service(home, lines, board, health, ready)
        jobs = (stop.wait(), service.follow_all(), *map(service.record, telephones))
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            service.close()
    done.pop().result()


class _Service:
    def __init__(
        self, home: Path, lines: Lines, board: ActiveCalls, health: Health, ready: Callable[[str], object]
    ) -> None:
        self._home, self._lines, self._board, self._health, self._ready = home, lines, board, health, ready
        self._live, self._ended = (
            ThreadPoolExecutor(RECOGNISERS, "live"),
            ThreadPoolExecutor(1, "ended", _yield_to_live),
        )
        self._running: set[str] = set()
        """The prefixes of the journals whose recorder is still alive."""
        self._complained: dict[str, float] = {}
        self._is_warm = asyncio.Event()
        health.telephone_calls.set_function(lambda: sum(call.stage == Stage.LIVE for call in board.calls()))
        health.telephone_lateness.set_function(self._lateness)

    def close(self) -> None:
        for pool in (self._live, self._ended):
            pool.shutdown(wait=False, cancel_futures=True)

    async def record(self, telephone: Telephone) -> None:
        """Runs the recorder, and restarts it whenever it stops, as it does while another program has its port."""
        name = telephone.line or ""
        self._health.report(ComponentKind.TELEPHONE, None, name)
        while True:
            job = Job(settings=telephone.settings, folder=self._home / FOLDER, line=telephone.line, prefix=_prefix())
            self._running.add(job.prefix)
            announced = False
            async with aclosing(run_recorder(job)) as statuses:
                async for status in statuses:
                    self._note(status, telephone)
                    if status.address and self._is_warm.is_set() and not announced:
                        announced = True
                        self._ready(status.address)
            self._running.remove(job.prefix)
            self._health.report(ComponentKind.TELEPHONE, False, name)
            await asyncio.sleep(RETRY_SECONDS)

    def _note(self, status: Status, telephone: Telephone) -> None:
        works = not (status.error or status.disk_failed)
        self._health.report(ComponentKind.TELEPHONE, works and (self._is_warm.is_set() or None), telephone.line or "")
        if status.error:
            self._complain(f"cannot listen for calls on {telephone.settings.listen}: {status.error}; trying again")
        for refusal, count in status.refusals.items():
            self._health.telephone_refusals.labels(refusal).inc(count)
            self._complain(f"telephone: {refusal}")

    def _complain(self, text: str) -> None:
        if text not in self._complained or monotonic() - self._complained[text] > COMPLAIN_SECONDS:
            self._complained[text] = monotonic()
            log.warning("%s", text)

    def _lateness(self) -> float:
        now = clock.now()
        return max((late.total_seconds() for call in self._board.calls() if (late := call.lateness(now))), default=0.0)

    async def follow_all(self) -> None:
        following: dict[Path, asyncio.Task[None]] = {}
        warming = asyncio.create_task(self._warm())
        try:
            while True:
                paths = sorted((self._home / FOLDER).glob(f"*{journal.SUFFIX}"))
                following = {path: task for path, task in following.items() if path in paths or not task.done()}
                following |= {path: asyncio.create_task(self._follow(path)) for path in paths if path not in following}
                await asyncio.sleep(STEP_SECONDS)
        finally:
            for task in (warming, *following.values()):
                task.cancel()

    async def _warm(self) -> None:
        self._health.model_failed |= not await asyncio.wrap_future(self._live.submit(self._rehearse))
        gc.freeze()  # Searching the phrasebooks and the model for garbage would stall calls.
        self._is_warm.set()

    def _rehearse(self) -> bool:
        """Recognises a sample call, since the first recognition takes seconds longer. Returns whether it worked."""
        try:
            return warm(*self._lines.checkers) and bool(self._lines.checkers[0].check_file(SAMPLE_CALL))
        except InputError:
            return False

    async def _follow(self, path: Path) -> None:
        """Follows one call until it is logged. If that fails, its journal is left for the next start."""
        try:
            if call := await self._opened(path):
                await self._while_live(call, path)
                await self._log(call)
        except Exception as error:  # One call must not stop the others.
            log.error("%s was not logged: %s", path, describe(error))

    def _is_being_written(self, path: Path) -> bool:
        return path.name.startswith(tuple(self._running))

    async def _opened(self, path: Path) -> MonitoredCall | None:
        while True:
            may_grow = self._is_being_written(path)
            try:
                return await asyncio.to_thread(MonitoredCall, self._home, self._lines, path)
            except EOFError:
                if not may_grow and path.stat().st_size:
                    raise
                if not may_grow:
                    path.unlink()
                    return None
            await asyncio.sleep(STEP_SECONDS)

    async def _while_live(self, call: MonitoredCall, path: Path) -> None:
        while not call.has_ended and self._is_being_written(path):
            self._board.show(call.view)
            await self._is_warm.wait()
            next_step = monotonic() + STEP_SECONDS
            view, news = await asyncio.wrap_future(self._live.submit(call.step))
            self._board.show(view, *news)
            await asyncio.sleep(next_step - monotonic())

    async def _log(self, call: MonitoredCall) -> None:
        self._board.show(replace(call.view, stage=Stage.CHECKING, speaking=False))
        await self._is_warm.wait()
        while True:
            try:
                if call.view.stage == Stage.LIVE:
                    view, news = await asyncio.wrap_future(self._ended.submit(call.judge_whole))
                    self._board.show(view, *news)
                self._board.show(await asyncio.to_thread(call.log))
                return
            except (LogbookError, OSError) as error:
                self._complain(f"a call on the telephone is not yet logged: {describe(error)}; trying again")
                await asyncio.sleep(RETRY_SECONDS)


def _yield_to_live() -> None:
    """Lowers this thread's priority, so that ended calls wait for live ones.

    Only Linux has a priority for each thread.
    """
    if sys.platform == "linux":
        os.nice(NICENESS_AFTER_HANG_UP)


def _prefix() -> str:
    return f"{clock.now():%Y%m%dT%H%M%S}-{uuid4().hex[:8]}-"
