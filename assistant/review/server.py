"""Serves the review pages inside the caller's event loop."""

import asyncio
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.uploads import Uploads
from assistant.desk.telephone.active_calls import ActiveCalls
from assistant.logbook.store import Logbook
from assistant.review.app import make_app
from assistant.review.shared_page_context import Site
from phrasebook.user_input import InputError

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8000
GRACE_SECONDS = 3
"""How long requests in progress may take once the server is told to stop."""


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leaves signals to the caller, who may be running the bot in the same loop."""
        yield


async def serve_pages(
    home: Path,
    lines: Lines,
    stop: asyncio.Event,
    *,
    host: str = DEFAULT_HOST,
    port: int = DEFAULT_PORT,
    health: Health | None = None,
    board: ActiveCalls | None = None,
    invented: bool = False,
    ready: Callable[[str], object] = lambda address: None,
) -> None:
    """Serves until `stop` is set. `ready` is given the address once the port is open; port 0 takes a free one."""
    # Waiting for a lock or a migration must not hold up the event loop.
    await asyncio.to_thread(lambda: Logbook.open(home, create=True).close())
    # Keep one connection open, so that each request's connection need not checkpoint the WAL as it closes.
    with _listen(host, port) as listener, Logbook.open(home, create=True) as logbook:
        uploads = Uploads(home, lines)
        config = uvicorn.Config(
            make_app(Site(home, lines, uploads, health or Health(), board or ActiveCalls(), invented)),
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="warning",
            access_log=False,  # A search's words are in its address.
            server_header=False,
            timeout_graceful_shutdown=GRACE_SECONDS,
        )
        server = _Server(config)
        serving, stopping = asyncio.create_task(server.serve([listener])), asyncio.create_task(stop.wait())
        try:
            uploads.resume(logbook)
            ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
            await asyncio.wait([serving, stopping], return_when=asyncio.FIRST_COMPLETED)
        finally:
            server.should_exit = True
            stopping.cancel()
            try:
                await serving
            finally:
                await asyncio.to_thread(uploads.close)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot serve on {host}, port {port}: {error.strerror}") from error
    # Connections inherit this. Without it, a page's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
