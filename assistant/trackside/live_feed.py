"""Follows a live feed from a file or an MQTT broker, and reports when it falls silent."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path

from assistant.trackside.events import Event
from assistant.trackside.feed_parsing import Malformed
from assistant.trackside.feed_source import (
    ConnectionStatus,
    DeliveryWarning,
    FeedSource,
    OldSessionsDrained,
    Resumed,
    Silence,
)
from assistant.trackside.file_tail import tail
from assistant.trackside.mqtt import subscribe

Update = Event | Malformed | Silence | Resumed | ConnectionStatus | DeliveryWarning | OldSessionsDrained


async def follow(source: FeedSource) -> AsyncGenerator[Update, None]:
    """Yields updates for ever. Store each before asking for the next, because asking acknowledges it to the broker.

    Events may repeat, since a file is read from its start and a broker resends; `Engine` drops repeats. Raises
    InputError for what retrying cannot fix, such as refused credentials.
    """
    clock = asyncio.get_running_loop().time
    updates = tail(source.origin) if isinstance(source.origin, Path) else subscribe(source.origin)
    deadline: float | None = clock() + source.silence
    async with aclosing(updates):
        while True:
            arrival = asyncio.ensure_future(anext(updates))
            try:
                if deadline is not None and not (await asyncio.wait([arrival], timeout=deadline - clock()))[0]:
                    deadline = None
                    yield Silence(source.silence)
                update = await arrival
            finally:
                arrival.cancel()
                await asyncio.gather(arrival, return_exceptions=True)
            if not isinstance(update, Event):
                yield update
                # A stream of rubbish is not a sign of life.
                if deadline is not None and clock() > deadline:
                    deadline = None
                    yield Silence(source.silence)
                continue
            if deadline is None:
                yield Resumed()
            yield update
            deadline = clock() + source.silence
