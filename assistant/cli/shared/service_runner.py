"""Runs services until they are stopped, with a log that never contains users' words."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from assistant.cli.shared.common import printable
from assistant.cli.shared.watchdog import feed_watchdog
from assistant.desk.error_logging import describe
from assistant.desk.health import Health, pause
from assistant.logbook.errors import TransientError

RETRY_SECONDS = 2

Service = Callable[[asyncio.Event], Awaitable[None]]
"""Runs until its event is set."""


class DiscreetFormatter(logging.Formatter):
    """Drops tracebacks, which libraries log whole, since an error's message may quote a transcript or a token."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))

    def formatException(self, ei: Any) -> str:
        return describe(ei[1])


def until_stopped(*services: Service) -> None:
    """Runs services until Ctrl-C or SIGTERM. If one fails, the others are stopped and its error is raised."""
    handler = logging.StreamHandler()
    handler.setFormatter(DiscreetFormatter("%(asctime)s inteso: %(message)s"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("assistant").setLevel(logging.INFO)
    with suppress(KeyboardInterrupt):
        asyncio.run(_together(services))


def monitoring(home: Path, health: Health) -> list[Service]:
    return [partial(health.monitor, home), partial(feed_watchdog, health)]


async def _persist(service: Service, stop: asyncio.Event) -> None:
    """Restarts a service while the logbook is locked or full, since that is temporary and not a wrong setting."""
    while not stop.is_set():
        try:
            await service(stop)
            return
        except TransientError as error:
            logging.getLogger(__name__).error("%s; trying again", error)
            await pause(stop, RETRY_SECONDS)


async def _together(services: tuple[Service, ...]) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # Windows
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    running = [asyncio.ensure_future(_persist(service, stop)) for service in services]
    await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
    stop.set()
    for outcome in await asyncio.gather(*running, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome
