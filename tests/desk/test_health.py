import asyncio
import shutil
from unittest.mock import patch

import pytest

from assistant.desk import health as monitoring
from assistant.desk.health import ComponentKind, Health


@pytest.fixture(autouse=True)
def _quick_checks(monkeypatch):
    monkeypatch.setattr(monitoring, "CHECK_EVERY_SECONDS", 0.01)


def changes_around(outage, home):
    """What a listener is told while `outage(health)` is entered and then left."""

    async def watch():
        health, stop, told = Health(), asyncio.Event(), asyncio.Queue()
        monitor = asyncio.create_task(health.monitor(home, stop))
        with health.listening(told.put_nowait):
            with outage(health):
                down = await told.get()
            back = await told.get()
        stop.set()
        await monitor
        return [(part.kind, part.up) for part in (down, back)]

    return asyncio.run(asyncio.wait_for(watch(), 60))


def test_a_full_disk_is_reported_and_so_is_its_return(tmp_path):
    full = shutil.disk_usage(tmp_path)._replace(free=1000)

    def fill(health):
        return patch.object(shutil, "disk_usage", return_value=full)

    assert changes_around(fill, tmp_path) == [(ComponentKind.DISK, False), (ComponentKind.DISK, True)]


def test_audio_that_waits_too_long_is_reported_and_so_is_its_return(tmp_path, monkeypatch):
    monkeypatch.setattr(monitoring, "AUDIO_LATE_SECONDS", 0.05)
    assert changes_around(Health.audio_waiting, tmp_path) == [(ComponentKind.AUDIO, False), (ComponentKind.AUDIO, True)]
