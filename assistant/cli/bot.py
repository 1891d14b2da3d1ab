"""`inteso bot`."""

import asyncio
import logging
import os
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import click

from assistant.bot.api import API_VARIABLE, PUBLIC_API, TOKEN_VARIABLE, Access
from assistant.bot.service import run_bot
from assistant.cli.common import engine_option, home_option, line_option, model_option, phrasebook_option
from assistant.cli.trackside import feed_options
from assistant.desk.checking import Checker
from assistant.desk.conversation.limits import Waits
from assistant.trackside.source import FeedSource

MAX_WAIT_SECONDS = 3600
_SECONDS = click.IntRange(1, MAX_WAIT_SECONDS)


@click.command()
@home_option
@line_option
@phrasebook_option
@engine_option
@model_option
@click.option(
    "--remind",
    type=_SECONDS,
    metavar="SECONDS",
    default=Waits().reminder.seconds,
    show_default=True,
    help="Remind both parties after this long with no readback.",
)
@click.option(
    "--unanswered",
    type=_SECONDS,
    metavar="SECONDS",
    default=Waits().unanswered.seconds,
    show_default=True,
    help="Give the exchange up after this long.",
)
@feed_options
def bot(
    home: Path,
    line_file: Path | None,
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
    remind: int,
    unanswered: int,
    feed: FeedSource | None,
) -> None:
    """Run the Telegram bot.

    The token is read from INTESO_TELEGRAM_TOKEN, and a self-hosted Bot API server's root URL from INTESO_TELEGRAM_API.
    """
    if remind >= unanswered:
        raise click.UsageError("--remind must be shorter than --unanswered")
    access, checker = access_from_environment(), Checker(line_file, phrasebooks, engine, model)
    waits = Waits(timedelta(seconds=remind), timedelta(seconds=unanswered))
    logging.basicConfig(format="%(asctime)s inteso: %(message)s")
    logging.getLogger("assistant").setLevel(logging.INFO)
    until_stopped(lambda stop: run_bot(home, checker, access, stop, feed, waits))


def access_from_environment() -> Access:
    return Access(os.environ.get(TOKEN_VARIABLE, "").strip(), os.environ.get(API_VARIABLE, "").strip() or PUBLIC_API)


def until_stopped(service: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Runs a service, and sets its event on Ctrl-C or SIGTERM."""

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # Windows
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await service(stop)

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
