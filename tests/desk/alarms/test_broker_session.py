"""Installations that share a real broker."""

import asyncio
import shutil
from contextlib import asynccontextmanager
from dataclasses import replace

import aiomqtt
import pytest

from assistant.desk.alarms.broker_session import BrokerSession
from assistant.desk.alarms.feed_logging_without_bot import log_feed
from assistant.desk.health import Health
from assistant.logbook.store import Logbook
from assistant.trackside import mqtt
from assistant.trackside.feed_source import Broker, FeedSource
from tests.logbook.samples import RELEASES
from tests.trackside.broker import send
from tests.trackside.support import PATIENCE, events, transit


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(mqtt, "DRAINED_AFTER_SECONDS", 0.3)
    monkeypatch.setattr(mqtt, "CARRY_OVER_EVERY_SECONDS", 0.5)


class Installation:
    def __init__(self, home, broker, first_train=1000, count=10):
        self.home, self.broker = home, broker
        self.events = events(*(transit(12, train=str(first_train + number)) for number in range(count)))
        Logbook.open(home, create=True).close()
        self._before = len(self.entries("event"))

    def entries(self, kind):
        with Logbook.open(self.home) as logbook:
            return [entry.body for entry in logbook.of_kind(kind)]

    @property
    def session(self):
        with Logbook.open(self.home) as logbook:
            return BrokerSession(logbook, FeedSource(self.broker)).feed.origin

    @property
    def has_just_its_own(self):
        logged = sorted(body["event"]["train"] for body in self.entries("event")[self._before :])
        return logged == [event.train for event in self.events]

    @asynccontextmanager
    async def running(self):
        stop = asyncio.Event()
        task = asyncio.create_task(log_feed(self.home, None, FeedSource(self.broker), Health(), stop))
        try:
            await until(lambda: self.session.subscribed)
            yield
        finally:
            stop.set()
            await task


async def until(holds):
    async with asyncio.timeout(PATIENCE):
        while not holds():
            await asyncio.sleep(0.05)


def test_two_lines_on_one_broker_each_log_their_own(broker, tmp_path):
    north = Installation(tmp_path / "north", replace(broker, topic="rtb/north"))
    south = Installation(tmp_path / "south", replace(broker, topic="rtb/south"), 2000)
    standby = Installation(tmp_path / "standby", north.broker)

    async def scenario():
        async with north.running(), south.running(), standby.running():
            await asyncio.gather(send(north.broker, north.events), send(south.broker, south.events))
            await until(lambda: all(one.has_just_its_own for one in (north, south, standby)))

    asyncio.run(scenario())
    assert north.entries("feed-warning") == []


def test_the_session_that_two_released_lines_shared_is_carried_over_whole(broker, tmp_path):
    """Each has more waiting than the broker sends unacknowledged, and they are mixed."""
    lines = [
        Installation(shutil.copytree(RELEASES / "0.1.0", tmp_path / name), replace(broker, topic=name), first, 30)
        for name, first in (("north", 1000), ("south", 2000))
    ]
    north, south = lines

    async def scenario():
        async with aiomqtt.Client(broker.host, broker.port, identifier="inteso-run", clean_session=False) as released:
            await released.subscribe([("north", 1), ("south", 1)])
        for number in range(30):
            for line in lines:
                await send(line.broker, [line.events[number]])
        async with north.running():
            await asyncio.sleep(1)
            async with south.running():
                await until(lambda: all(line.has_just_its_own and not line.session.former_ids for line in lines))

    asyncio.run(scenario())
    assert north.session.client_id != south.session.client_id


def test_a_new_logbook_inherits_no_session_and_a_chosen_id_is_kept(tmp_path):
    assert Installation(tmp_path / "new", Broker("127.0.0.1", 1)).session.former_ids == ()
    home = shutil.copytree(RELEASES / "0.1.0", tmp_path / "home")
    session = Installation(home, Broker("127.0.0.1", 1, client_id="inteso-run")).session
    assert (session.client_id, session.former_ids) == ("inteso-run", ())


def test_a_session_lost_while_stopped_is_logged(mosquitto, tmp_path):
    line = Installation(tmp_path / "home", Broker("127.0.0.1", mosquitto.port))

    async def run(done):
        async with line.running():
            await until(done)

    mosquitto.start(persistence=False)
    asyncio.run(run(lambda: True))
    mosquitto.stop()
    mosquitto.start(persistence=False)
    asyncio.run(run(lambda: line.entries("feed-warning")))
    assert [body["warning"] for body in line.entries("feed-warning")] == ["session-lost"]
