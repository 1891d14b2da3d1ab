"""Tells systemd that the service has started and is still alive, as sd_notify(3) describes."""

import asyncio
import os
import socket
from contextlib import suppress

from assistant.desk.health import Health, pause

PINGS_PER_PERIOD = 3


async def feed_watchdog(health: Health, stop: asyncio.Event) -> None:
    """Pings systemd unless a thread hangs. An outage does not stop the pings, as a restart would not fix a network."""
    _notify("READY=1")
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    period = int(microseconds) / 1e6 if microseconds.isdecimal() and is_ours else 0
    while period and not stop.is_set():
        if health.is_alive(within=period):
            _notify("WATCHDOG=1")
        await pause(stop, period / PINGS_PER_PERIOD)
    await stop.wait()
    _notify("STOPPING=1")


def _notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
