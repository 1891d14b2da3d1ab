"""`inteso bot`."""

from datetime import timedelta
from pathlib import Path

import click

from assistant.bot.api import Access
from assistant.bot.service import run_bot
from assistant.cli.feeds.trackside import feed_options
from assistant.cli.shared.common import engine_option, home_option, line_option, model_option, phrasebook_option
from assistant.cli.shared.long_running import until_stopped
from assistant.conversation.core.limits import MAX_WAIT_SECONDS, Waits
from assistant.desk.checking import Checker
from assistant.trackside.source import FeedSource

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
    access, checker = Access.from_environment(), Checker(line_file, phrasebooks, engine, model)
    waits = Waits(timedelta(seconds=remind), timedelta(seconds=unanswered))
    until_stopped(lambda stop: run_bot(home, checker, access, stop, feed, waits))
