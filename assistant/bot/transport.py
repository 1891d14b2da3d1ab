"""Carries the library's requests over aiohttp, which takes a fraction of the processor time that httpx does."""

import asyncio
import json
from contextlib import nullcontext, suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
from telegram.error import NetworkError, TelegramError, TimedOut
from telegram.request import BaseRequest, RequestData
from yarl import URL

TIMEOUT_SECONDS, LONGEST_SECONDS = 15, 300
CONNECTIONS = 16


class NotFound(NetworkError):
    """A 404, which the library would take for a refused token. A proxy gives one while the server is away."""

    def __init__(self, *, from_telegram: bool) -> None:
        super().__init__("not found")
        self.from_telegram = from_telegram


class ServerError(NetworkError):
    """A status of 500 or more."""


class UnreadableAnswer(TelegramError):
    """The request was taken, but what came back is not the Bot API's JSON."""


class Transport(BaseRequest):
    def __init__(self, root: str) -> None:
        url, proxies = urlsplit(root), getproxies()
        self._proxy = None if proxy_bypass(url.netloc) else proxies.get(url.scheme) or proxies.get("all")
        self._free = asyncio.Semaphore(CONNECTIONS)
        self._session: aiohttp.ClientSession | None = None
        self.successes = 0

    @property
    def read_timeout(self) -> float:
        return TIMEOUT_SECONDS

    async def initialize(self) -> None:
        """The session is made at the first request."""

    async def shutdown(self) -> None:
        if session := self._session:
            self._session = None
            await session.close()

    async def do_request(
        self,
        url: str,
        method: str,
        request_data: RequestData | None = None,
        read_timeout: Any = None,
        *_: Any,
        **__: Any,
    ) -> tuple[int, bytes]:
        self._session = self._session or aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))
        patience = read_timeout if isinstance(read_timeout, int | float) else TIMEOUT_SECONDS
        timeout = aiohttp.ClientTimeout(LONGEST_SECONDS, sock_connect=TIMEOUT_SECONDS, sock_read=patience)
        turn = nullcontext() if url.endswith("/getUpdates") else self._free  # It must not queue behind replies.
        try:
            async with (
                turn,
                self._session.request(
                    method, url, data=_body(request_data), timeout=timeout, proxy=self._proxy, allow_redirects=False
                ) as response,
            ):
                status, body = response.status, await response.read()
        except TimeoutError:
            raise TimedOut from None
        except aiohttp.ClientError as error:  # Its text may quote the URL, and so the token.
            raise NetworkError(type(error).__name__) from None
        if status == HTTPStatus.NOT_FOUND:
            raise NotFound(from_telegram=b'"error_code"' in body)
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise ServerError(f"status {status}")
        self.successes += status == HTTPStatus.OK
        return status, body

    @staticmethod
    def parse_json_payload(payload: bytes) -> dict[str, Any]:
        """The library's own would log the payload."""
        with suppress(ValueError, RecursionError):
            if isinstance(answer := json.loads(payload.decode(errors="replace")), dict):
                return answer
        raise UnreadableAnswer("not JSON")


def _body(data: RequestData | None) -> aiohttp.FormData | aiohttp.BytesPayload | None:
    if not data:
        return None
    if not data.contains_files:  # `FormData` would spend a third of a request's time on quoting.
        fields = URL.build(query=data.json_parameters).raw_query_string
        return aiohttp.BytesPayload(fields.encode(), content_type="application/x-www-form-urlencoded")
    form = aiohttp.FormData(data.json_parameters)
    for name, (filename, content, media_type) in data.multipart_data.items():
        form.add_field(name, content, filename=filename, content_type=media_type)
    return form
