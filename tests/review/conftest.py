import asyncio
import queue
import re
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest

from assistant.desk.intake.lines import Lines
from assistant.desk.staff.people import invite, invite_again
from assistant.logbook.queries.people import Role
from assistant.review.server import serve_pages
from tests.logbook.fixtures import home, logbook
from tests.review.samples import checker, ctc01, log, log_alarm, part_a

__all__ = ["home", "logbook"]

NAMES = {
    "trainer": ("Anna Ferri", Role.TRAINER),
    "auditor": ("Ugo Leone", Role.AUDITOR),
    "dco": ("Rita Marino", Role.DCO),
    "dm": ("Leo Conti", Role.DM),
    "driver": ("Ivo Bianchi", Role.DRIVER),
    "stranger": ("Eva Serra", Role.DRIVER),
}


@pytest.fixture
def people(logbook):
    with logbook.transaction():
        return SimpleNamespace(**{key: invite(logbook, *who).person.id for key, who in NAMES.items()})


@pytest.fixture
def calls(logbook, people):
    """`wrong` and `notice` are between dco and driver; `other` is between dm and stranger, on the same train."""
    with logbook.transaction():
        alarm, ours = log_alarm(logbook), {"dispatcher": people.dco, "driver": people.driver, "audio": True}
        return SimpleNamespace(
            alarm=alarm.entry,
            wrong=log(logbook, ctc01(echoed="2"), **ours),
            notice=log(logbook, part_a(), "06:24", **ours),
            other=log(
                logbook, ctc01(place="Pisciotta"), "11:00", dispatcher=people.dm, driver=people.stranger, audio=True
            ),
        )


@pytest.fixture
def lines():
    return Lines(checker())


@pytest.fixture
def address(home, logbook, lines):
    """The real server, on a free port of loopback."""
    started, loop, stop = queue.Queue(), asyncio.new_event_loop(), asyncio.Event()
    serving = serve_pages(home, lines, stop, port=0, ready=started.put)
    thread = threading.Thread(target=loop.run_until_complete, args=(serving,))
    thread.start()
    yield started.get(timeout=30)
    loop.call_soon_threadsafe(stop.set)
    thread.join()
    loop.close()


class Visitor(httpx.Client):
    token = ""

    def submit(self, path, files=None, **fields):
        return self.post(path, data={"token": self.token} | fields, files=files)


@pytest.fixture
def visitor(address, logbook):
    """Makes a client that is signed in as the given person, or as nobody."""

    def make(person=None):
        client = clients.enter_context(Visitor(base_url=address, trust_env=False, timeout=120))
        if person:
            page = client.post("/sign-in", data={"code": invite_again(logbook, person).code}, follow_redirects=True)
            client.token = re.search(r'name="token" value="(\w+)"', page.text)[1]
        return client

    with ExitStack() as clients:
        yield make
