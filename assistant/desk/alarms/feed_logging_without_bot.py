"""Logs a live feed where no bot runs to announce its duties."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from functools import partial
from pathlib import Path

from assistant.desk.alarms.broker_session import BrokerSession
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.alarms.feed_health import follow_and_report
from assistant.desk.health import ComponentKind, Health
from assistant.logbook.errors import LogbookError
from assistant.logbook.store import Logbook
from assistant.trackside.events import Event
from assistant.trackside.feed_source import FeedSource
from assistant.trackside.line import Line

log = logging.getLogger(__name__)

RETRY_SECONDS = 15


async def log_feed(home: Path, line: Line | None, feed: FeedSource, health: Health, stop: asyncio.Event) -> None:
    """Runs until `stop` is set. An event is acknowledged only once it is on disk."""
    loop = asyncio.get_running_loop()
    health.report(ComponentKind.FEED, None, line.name if line else "")
    with ThreadPoolExecutor(1, "feed") as thread:
        logbook = await loop.run_in_executor(thread, lambda: Logbook.open(home, create=True))
        following = asyncio.create_task(_follow(logbook, line, feed, health, thread))
        stopping = asyncio.create_task(stop.wait())
        stopping.add_done_callback(lambda _: following.cancel())
        try:
            with suppress(asyncio.CancelledError):
                await following
        finally:
            stopping.cancel()
            await loop.run_in_executor(thread, logbook.close)


async def _follow(
    logbook: Logbook, line: Line | None, feed: FeedSource, health: Health, thread: ThreadPoolExecutor
) -> None:
    recorder, session = (
        EventRecorder(logbook, line),
        await asyncio.wrap_future(thread.submit(BrokerSession, logbook, feed)),
    )
    async with aclosing(follow_and_report(session.feed, line.name if line else None, health)) as updates:
        async for update in updates:
            if isinstance(update, Event):
                await _store(partial(recorder.take, [update]), thread)
            else:
                await _store(partial(session.note, update), thread)


async def _store(write: Callable[[], object], thread: ThreadPoolExecutor) -> None:
    while True:
        try:
            await asyncio.wrap_future(thread.submit(write))
            return
        except LogbookError as error:
            log.error("%s", error)
            await asyncio.sleep(RETRY_SECONDS)
