"""Sets up the Bot API client and retries its requests. It keeps the token out of every log and error."""

import asyncio
import logging
import os
import re
import warnings
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypeVar
from urllib.parse import urlsplit

from telegram import Bot
from telegram.error import BadRequest, EndPointNotFound, InvalidToken, NetworkError, RetryAfter
from telegram.ext import AIORateLimiter, ExtBot
from telegram.warnings import PTBDeprecationWarning

from assistant.bot.transport import NotFound, Transport
from assistant.bot.updates import seconds
from phrasebook.user_input import InputError

log = logging.getLogger(__name__)

TOKEN_VARIABLE, API_VARIABLE = "INTESO_TELEGRAM_TOKEN", "INTESO_TELEGRAM_API"
FILES_VARIABLE = "INTESO_TELEGRAM_FILES"
PUBLIC_API = "https://api.telegram.org"
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.25, 15.0
TRANSIENT_FAILURE = "temporarily unavailable"
WEBHOOK = "a webhook is set for this token, so no message reaches the bot; remove it with deleteWebhook"
_TALKATIVE_LOGGERS = ("httpcore", "httpx", "telegram")

_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class ApiSettings:
    token: str = field(repr=False)
    api: str = PUBLIC_API
    paced: bool = True
    """Whether to keep to Telegram's 30 messages a second."""
    files: Path | None = None
    """A self-hosted server's `--dir`, as this machine sees it."""

    @classmethod
    def from_environment(cls) -> Self:
        token, api, files = (
            os.environ.get(name, "").strip() for name in (TOKEN_VARIABLE, API_VARIABLE, FILES_VARIABLE)
        )
        return cls(token, api or PUBLIC_API, files=Path(files) if files else None)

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


def make_bot(access: ApiSettings) -> Bot:
    for name in _TALKATIVE_LOGGERS:  # They log whole URLs, and the token is in each.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=PTBDeprecationWarning)  # `seconds` takes either kind of period.
    warnings.filterwarnings("ignore", "Please use .Bot.sendMessage")  # `sending` says why it does not.
    root = access.api.rstrip("/")
    limiter = AIORateLimiter() if access.paced else None
    transport = Transport()
    urls = (f"{root}/bot", f"{root}/file/bot")
    return ExtBot(access.token, *urls, request=transport, get_updates_request=transport, rate_limiter=limiter)


def cause(error: Exception) -> str:
    """Names an error by its class. Its own text may quote a URL, which holds the token."""
    return type(error).__name__


def pauses() -> Iterator[float]:
    pause = FIRST_PAUSE_SECONDS
    while True:
        yield pause
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


async def with_retries(request: Callable[[], Awaitable[_Result]], may_retry: Callable[[Exception], bool]) -> _Result:
    """Repeats a request after a 429, a 401 or 404, a time-out or a lost connection. A refusal is final."""
    waits = pauses()
    while True:
        try:
            return await request()
        except (RetryAfter, NetworkError, InvalidToken, EndPointNotFound) as error:  # The last two are a 401.
            if isinstance(error, BadRequest) and TRANSIENT_FAILURE not in error.message:
                raise
            log.warning("Telegram did not take a request (%s); trying again", cause(error))
            await asyncio.sleep(seconds(error.retry_after) if isinstance(error, RetryAfter) else next(waits))
            if not may_retry(error):
                raise


def attempts(count: int) -> Callable[[Exception], bool]:
    left = iter(range(count - 1))
    return lambda _: next(left, None) is not None


def refusal(error: Exception) -> InputError | None:
    """Returns an error for the user if this failure shows that the settings are wrong."""
    if isinstance(error, InvalidToken):
        return InputError(f"the Bot API server refused the token in {TOKEN_VARIABLE}")
    if isinstance(error, NotFound) and error.from_telegram:
        return InputError(
            f"the Bot API server refused the token in {TOKEN_VARIABLE}, or {API_VARIABLE} is not its root"
        )
    return None


async def _ask(access: ApiSettings, question: Callable[[Bot], Awaitable[_Result]]) -> _Result:
    bot = make_bot(access)
    try:
        return await question(bot)
    except Exception as error:
        host = urlsplit(access.api).hostname
        raise refusal(error) or InputError(f"no answer from the Bot API server {host} ({cause(error)})") from None
    finally:
        await close(bot)


async def identify(access: ApiSettings) -> str:
    """Returns the name of the token's bot. It fetches no updates, so a running bot is not disturbed."""
    return (await _ask(access, lambda bot: bot.get_me())).name


async def check_webhook(access: ApiSettings) -> str:
    if (await _ask(access, lambda bot: bot.get_webhook_info())).url:  # The address may hold a secret.
        raise InputError(WEBHOOK)
    return "none is set, so the bot can fetch its messages"


async def close(bot: Bot) -> None:
    await bot.request.shutdown()


async def optional(request: Awaitable[object]) -> None:
    try:
        await request
    except Exception as error:
        log.info("an optional request failed (%s)", cause(error))
