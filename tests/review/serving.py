"""The real server on a free port of loopback, and a client for it."""

import asyncio
import queue
import re
import threading
from contextlib import contextmanager

import httpx

from assistant.desk.staff.enrolment import invite_again
from assistant.review.server import serve_pages

_TRUST = httpx.create_ssl_context(trust_env=False)
"""Each client would otherwise load the certificates again."""


@contextmanager
def served(home, lines, **options):
    started, loop, stop = queue.Queue(), asyncio.new_event_loop(), asyncio.Event()
    serving = serve_pages(home, lines, stop, port=0, ready=started.put, **options)
    thread = threading.Thread(target=loop.run_until_complete, args=(serving,))
    thread.start()
    try:
        yield started.get(timeout=30)
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
        loop.close()


class Visitor(httpx.Client):
    token = ""

    def __init__(self, address):
        super().__init__(base_url=address, trust_env=False, timeout=120, verify=_TRUST)

    def enter(self, logbook, person):
        page = self.post("/sign-in", data={"code": invite_again(logbook, person).code}, follow_redirects=True)
        self.token = re.search(r'name="token" value="(\w+)"', page.text)[1]
        return self

    def submit(self, path, files=None, **fields):
        return self.post(path, data={"token": self.token} | fields, files=files)
