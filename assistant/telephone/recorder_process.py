"""Runs the recorder in a process of its own, so that speech recognition can never keep a packet waiting.

The parent writes a `Job` to its standard input, and reads a `Status` from each line of its output. The recorder stops
when its input is closed, as it is when the parent dies.
"""

import asyncio
import os
import signal
import sys
from collections.abc import AsyncGenerator
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread

from pydantic import BaseModel

from assistant.telephone.recorder import Recorder
from assistant.telephone.settings import RecorderSettings

REPORT_EVERY_SECONDS = 0.25
STOP_SECONDS = 5
HUNG_SECONDS = 60


class Job(BaseModel):
    settings: RecorderSettings
    folder: Path
    line: str | None
    prefix: str


class Status(BaseModel):
    address: str = ""
    error: str | None = None
    """Why it could not start."""
    refusals: dict[str, int] = {}
    """The number of refusals since the last status, by their reason."""
    disk_failed: bool = False


async def run_recorder(job: Job) -> AsyncGenerator[Status, None]:
    """Starts the recorder's process, and yields its statuses until it ends. Closing the iterator stops the process."""
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe)
    assert child.stdin and child.stdout
    try:
        child.stdin.write(f"{job.model_dump_json()}\n".encode())
        with suppress(TimeoutError):
            while line := await asyncio.wait_for(child.stdout.readline(), HUNG_SECONDS):
                yield Status.model_validate_json(line)
    finally:
        child.stdin.close()
        try:
            await asyncio.wait_for(child.communicate(), STOP_SECONDS)
        except TimeoutError:
            child.kill()
            await child.wait()


async def _record(job: Job, stop: Event) -> None:
    recorder = Recorder(job.settings, job.folder, job.line, job.prefix)
    try:
        address = str(await recorder.start())
        while not stop.is_set():
            recorder.enforce_limits()
            status = Status(
                address=address,
                refusals=recorder.refusals,
                disk_failed=recorder.disk_failed,
            )
            recorder.refusals.clear()
            # From a thread, since a parent that is slow to read must not hold up a packet.
            await asyncio.to_thread(_tell, status)
            await asyncio.sleep(REPORT_EVERY_SECONDS)
    except OSError as error:
        _tell(Status(error=os.strerror(error.errno) if error.errno else str(error)))
    finally:
        await recorder.stop()


def _tell(status: Status) -> None:
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{status.model_dump_json()}\n".encode())


def _main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # The parent gets these too, and says when to stop.
        signal.signal(number, signal.SIG_IGN)
    job, stop = Job.model_validate_json(sys.stdin.buffer.readline()), Event()

    def wait_for_the_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    Thread(target=wait_for_the_parent, daemon=True).start()
    asyncio.run(_record(job, stop))


if __name__ == "__main__":
    _main()
