"""Tracks whether each component of a running service works, and exposes metrics.

It holds no personal data. Use it only on the event loop's thread.
"""

import asyncio
import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from time import monotonic

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

from assistant.desk.install_checks import check_disk
from assistant.logbook import clock
from assistant.logbook.errors import LogbookError
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError

log = logging.getLogger(__name__)

CHECK_EVERY_SECONDS, LOCK_WAIT_SECONDS = 5, 15
AUDIO_LATE_SECONDS = 120


class ComponentKind(StrEnum):
    FEED = "feed"
    RECORDER = "recorder"
    TELEPHONE = "telephone"
    BOT = "bot"
    AUDIO = "audio"
    DISK = "disk"
    LOGBOOK = "logbook"


@dataclass(frozen=True, slots=True)
class Component:
    kind: ComponentKind
    name: str
    """The line of a feed or telephone, or a recorder's folder. Empty for a component of which there is only one."""
    up: bool | None
    """None while it starts."""
    since: datetime


class Health:
    def __init__(self) -> None:
        self._parts: dict[tuple[ComponentKind, str], Component] = {}
        self._listeners: list[Callable[[Component], object]] = []
        self._audio: dict[object, float] = {}
        self._heartbeats: dict[ComponentKind, float] = {}
        self.model_failed = False
        self.metrics = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._up = Gauge("inteso_up", "1 if the part works.", ["part", "name"], registry=registry)
        self._free = Gauge("inteso_disk_free_bytes", "Free space for the logbook.", registry=registry)
        self.last_event = Gauge(
            "inteso_feed_last_event_timestamp_seconds", "When an event last arrived.", ["name"], registry=registry
        )
        self.files = Gauge(
            "inteso_recorder_files", "Files that wait or were refused.", ["name", "state"], registry=registry
        )
        self.undelivered = Counter("inteso_undelivered_replies", "Replies that were given up.", registry=registry)
        self.telephone_calls = Gauge("inteso_telephone_calls", "Calls in progress.", registry=registry)
        self.telephone_lateness = Gauge(
            "inteso_telephone_late_seconds", "How far recognition is behind a call, if it is late.", registry=registry
        )
        self.telephone_refusals = Counter(
            "inteso_telephone_refusals", "Requests, packets and calls that were refused.", ["reason"], registry=registry
        )
        waiting = Gauge("inteso_audio_waiting", "Voice notes that are not yet recognised.", registry=registry)
        waiting.set_function(lambda: len(self._audio))
        longest = Gauge("inteso_audio_wait_seconds", "How long the oldest of them has waited.", registry=registry)
        longest.set_function(self._longest_audio_wait)

    @property
    def parts(self) -> list[Component]:
        return list(self._parts.values())

    def report(self, kind: ComponentKind, up: bool | None, name: str = "") -> None:
        before = self._parts.get((kind, name))
        if before and (before.up == up or (up is None and before.up is False)):
            return
        part = self._parts[kind, name] = Component(kind, name, up, clock.now())
        self._up.labels(kind, name).set(bool(up))
        if up is False or (up and before and before.up is False):
            log.warning("%s %s", f"{kind} {name}".strip(), "is back" if up else "has stopped working")
            for listener in self._listeners:
                listener(part)

    @contextmanager
    def listening(self, listener: Callable[[Component], object]) -> Iterator[None]:
        """Calls `listener` when a component stops or comes back, and at once for those that are already down."""
        self._listeners.append(listener)
        try:
            for part in self.parts:
                if part.up is False:
                    listener(part)
            yield
        finally:
            self._listeners.remove(listener)

    @contextmanager
    def audio_waiting(self) -> Iterator[None]:
        self._audio[token := object()] = monotonic()
        try:
            yield
        finally:
            del self._audio[token]

    def _longest_audio_wait(self) -> float:
        return monotonic() - min(self._audio.copy().values(), default=monotonic())

    def heartbeat(self, kind: ComponentKind, *, last: bool = False) -> None:
        """Records a heartbeat from a component whose own thread could hang while the event loop still runs."""
        self._heartbeats[kind] = monotonic()
        if last:
            del self._heartbeats[kind]

    def is_alive(self, within: float) -> bool:
        return all(monotonic() - at < within for at in self._heartbeats.values())

    async def monitor(self, home: Path, stop: asyncio.Event) -> None:
        """Checks the disk, the queue of audio and the logbook, until `stop` is set."""
        self.report(ComponentKind.LOGBOOK, None)
        while not stop.is_set():
            self.report(ComponentKind.AUDIO, not self.model_failed and self._longest_audio_wait() < AUDIO_LATE_SECONDS)
            self.report(ComponentKind.DISK, await asyncio.to_thread(self._has_room, home))
            self.report(ComponentKind.LOGBOOK, await asyncio.to_thread(_can_be_written, home))
            await pause(stop, CHECK_EVERY_SECONDS)

    def _has_room(self, home: Path) -> bool:
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._free.set(shutil.disk_usage(home).free)
            return bool(check_disk(home))
        except (InputError, OSError):
            return False


def _can_be_written(home: Path) -> bool:
    try:
        with Logbook.open(home, create=True, wait=LOCK_WAIT_SECONDS) as logbook, logbook.transaction():
            return True
    except LogbookError:
        return False


async def pause(stop: asyncio.Event, seconds: float) -> None:
    """Sleeps, but no longer than until `stop` is set."""
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)
