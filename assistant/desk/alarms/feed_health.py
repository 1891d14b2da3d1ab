"""Follows a live feed, and reports whether it works."""

import logging
from collections.abc import AsyncGenerator
from contextlib import aclosing

from assistant.desk.health import ComponentKind, Health
from assistant.trackside.events import Event
from assistant.trackside.feed_source import ConnectionStatus, FeedSource, Resumed, Silence
from assistant.trackside.live_feed import Update, follow

log = logging.getLogger(__name__)


async def follow_and_report(feed: FeedSource, line: str | None, health: Health) -> AsyncGenerator[Update, None]:
    name, linked, silent = line or "", False, False
    async with aclosing(follow(feed)) as updates:
        async for update in updates:
            if isinstance(update, Event):
                health.last_event.labels(name).set_to_current_time()
            else:
                log.warning("%s", f"{line}: {update}" if line else update)
            if isinstance(update, ConnectionStatus | Silence | Resumed):
                linked = update.up if isinstance(update, ConnectionStatus) else linked
                silent = silent if isinstance(update, ConnectionStatus) else isinstance(update, Silence)
                health.report(ComponentKind.FEED, linked and not silent, name)
            yield update
