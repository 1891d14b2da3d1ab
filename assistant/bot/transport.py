"""Sends the Telegram library's HTTP requests, and tells apart the failures that the library would confuse."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from http import HTTPStatus
from typing import Any

import httpx
from telegram.error import NetworkError, TelegramError, TimedOut
from telegram.request import BaseRequest, RequestData

TIMEOUT_SECONDS, LONGEST_SECONDS = 15, 300
CONNECTIONS = 16


class NotFound(NetworkError):
    """A 404, which the library would take for a refused token. A proxy returns it while the server is down."""

    def __init__(self, *, from_telegram: bool) -> None:
        super().__init__("not found")
        self.from_telegram = from_telegram


class ServerError(NetworkError):
    """A status of 500 or more."""


class UnreadableAnswer(TelegramError):
    """The server accepted the request, but its response is not the Bot API's JSON."""


class Transport(BaseRequest):
    def __init__(self) -> None:
        # Each client has one connection, since httpx's pool checks all of its connections at every request.
        self._free = asyncio.Semaphore(CONNECTIONS)
        self._idle: list[httpx.AsyncClient] = []
        self._tls = httpx.create_ssl_context()
        self.successes = 0

    @property
    def read_timeout(self) -> float:
        return TIMEOUT_SECONDS

    async def initialize(self) -> None:
        """Does nothing, since clients are created as they are needed."""

    async def shutdown(self) -> None:
        while self._idle:
            await self._idle.pop().aclose()

    @contextmanager
    def _client(self) -> Iterator[httpx.AsyncClient]:
        client = self._idle.pop() if self._idle else httpx.AsyncClient(verify=self._tls)
        try:
            yield client
        finally:
            self._idle.append(client)

    async def do_request(
        self,
        url: str,
        method: str,
        request_data: RequestData | None = None,
        read_timeout: Any = None,
        *_: Any,
        **__: Any,
    ) -> tuple[int, bytes]:
        patience = read_timeout if isinstance(read_timeout, int | float) else TIMEOUT_SECONDS
        timeout = httpx.Timeout(LONGEST_SECONDS, connect=TIMEOUT_SECONDS, read=patience)
        turn = nullcontext() if url.endswith("/getUpdates") else self._free  # It must not queue behind replies.
        fields, files = (request_data.json_parameters, request_data.multipart_data) if request_data else (None, None)
        try:
            async with turn, asyncio.timeout(LONGEST_SECONDS):
                with self._client() as client:
                    response = await client.request(method, url, data=fields, files=files, timeout=timeout)
        except (TimeoutError, httpx.TimeoutException):
            raise TimedOut from None
        except httpx.HTTPError as error:  # Its text may quote the URL, and so the token.
            raise NetworkError(type(error).__name__) from None
        status, body = response.status_code, response.content
        if status == HTTPStatus.NOT_FOUND:
            raise NotFound(from_telegram=b'"error_code"' in body)
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise ServerError(f"status {status}")
        self.successes += status == HTTPStatus.OK
        return status, body

    @staticmethod
    def parse_json_payload(payload: bytes) -> dict[str, Any]:
        """Replaces the library's parser, which would log the payload."""
        with suppress(ValueError, RecursionError):
            if isinstance(answer := json.loads(payload.decode(errors="replace")), dict):
                return answer
        raise UnreadableAnswer("not JSON")
