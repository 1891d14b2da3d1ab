"""Reaches the Bot API, and keeps its token out of every log and error."""

import asyncio
import logging
import os
import re
import warnings
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import urlsplit

from telegram import Bot
from telegram.error import BadRequest, InvalidToken, NetworkError, RetryAfter
from telegram.ext import AIORateLimiter, ExtBot
from telegram.request import HTTPXRequest
from telegram.warnings import PTBDeprecationWarning

from assistant.bot.updates import seconds
from assistant.conversation.core.limits import MAX_RECORDING_BYTES
from assistant.conversation.core.messages import Recording
from phrasebook.user_input import InputError

log = logging.getLogger(__name__)

TOKEN_VARIABLE, API_VARIABLE = "INTESO_TELEGRAM_TOKEN", "INTESO_TELEGRAM_API"
PUBLIC_API = "https://api.telegram.org"
TIMEOUT_SECONDS = 15
CONNECTIONS = 8
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.25, 15.0
DOWNLOAD_ATTEMPTS = 3
_TALKATIVE_LOGGERS = ("httpx", "httpcore", "telegram")

_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class Access:
    token: str = field(repr=False)
    api: str = PUBLIC_API
    paced: bool = True
    """Whether to keep to Telegram's 30 messages a second."""

    @classmethod
    def from_environment(cls) -> Self:
        return cls(os.environ.get(TOKEN_VARIABLE, "").strip(), os.environ.get(API_VARIABLE, "").strip() or PUBLIC_API)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w:.-]+", self.token, re.ASCII):
            raise InputError(f"{TOKEN_VARIABLE} must hold the token that BotFather gave, and nothing else")
        try:
            url = urlsplit(self.api)
            valid = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise InputError(f"{API_VARIABLE} must be the root URL of a Bot API server, such as http://127.0.0.1:8081")


class _Queued(HTTPXRequest):
    """Requests wait here, because httpx's own queue takes time that grows with the square of its length."""

    def __init__(self) -> None:
        super().__init__(CONNECTIONS, read_timeout=TIMEOUT_SECONDS, write_timeout=TIMEOUT_SECONDS)
        self._free = asyncio.Semaphore(CONNECTIONS)

    async def do_request(self, *arguments: Any, **options: Any) -> tuple[int, bytes]:
        async with self._free:
            return await super().do_request(*arguments, **options)


def make_bot(access: Access) -> Bot:
    for name in _TALKATIVE_LOGGERS:  # They log whole URLs, and the token is in each.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=PTBDeprecationWarning)  # `seconds` takes either kind of period.
    root = access.api.rstrip("/")
    limiter = AIORateLimiter() if access.paced else None
    return ExtBot(access.token, f"{root}/bot", f"{root}/file/bot", request=_Queued(), rate_limiter=limiter)


def cause(error: Exception) -> str:
    """Never the error's own text, which may quote a URL."""
    return type(error).__name__


def pauses() -> Iterator[float]:
    pause = FIRST_PAUSE_SECONDS
    while True:
        yield pause
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


async def insist(request: Callable[[], Awaitable[_Result]], may_retry: Callable[[], bool] = lambda: True) -> _Result:
    """Repeats a request after a 429, a time-out or a lost connection. A refusal is final."""
    waits = pauses()
    while True:
        try:
            return await request()
        except (RetryAfter, NetworkError) as error:
            if isinstance(error, BadRequest):
                raise
            log.warning("Telegram did not take a request (%s); trying again", cause(error))
            await asyncio.sleep(seconds(error.retry_after) if isinstance(error, RetryAfter) else next(waits))
            if not may_retry():
                raise


def attempts(count: int) -> Callable[[], bool]:
    left = iter(range(count - 1))
    return lambda: next(left, None) is not None


def refused_token() -> InputError:
    return InputError(f"the Bot API server refused the token in {TOKEN_VARIABLE}")


async def identify(access: Access) -> str:
    """The name of the token's bot. It fetches no updates, so a running bot is not disturbed."""
    bot = make_bot(access)
    try:
        me = await bot.get_me()
    except InvalidToken:
        raise refused_token() from None
    except Exception as error:
        raise InputError(
            f"no answer from the Bot API server {urlsplit(access.api).hostname} ({cause(error)})"
        ) from None
    finally:
        await bot.request.shutdown()
    return me.name


async def optional(request: Awaitable[object]) -> None:
    try:
        await request
    except Exception as error:
        log.info("an optional request failed (%s)", cause(error))


async def download(bot: Bot, recording: Recording, folder: Path) -> Path | None:
    async def fetch() -> Path | None:
        file = await bot.get_file(recording.file)
        if (file.file_size or 0) > MAX_RECORDING_BYTES:
            return None
        path = folder / f"note{'.ogg' if recording.kind == 'voice' else Path(file.file_path or '').suffix[:7]}"
        await file.download_to_drive(path)
        # An Ogg cut between two pages looks whole, so only the size can show it.
        if (size := path.stat().st_size) < (file.file_size or recording.size):
            raise NetworkError("the download was cut short")
        return path if size <= MAX_RECORDING_BYTES else None

    try:
        return await insist(fetch, attempts(DOWNLOAD_ATTEMPTS))
    except Exception as error:
        log.warning("a voice note could not be downloaded (%s)", cause(error))
        return None
