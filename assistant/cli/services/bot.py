"""`inteso bot`: runs the Telegram bot."""

from datetime import timedelta
from functools import partial
from pathlib import Path

import click

from assistant.bot.client_and_retries import ApiSettings
from assistant.bot.service import run_bot
from assistant.cli.feeds.trackside import feed_options
from assistant.cli.shared.common import engine_option, home_option, lines_option, model_option, phrasebook_option
from assistant.cli.shared.service_runner import monitoring, until_stopped
from assistant.conversation.core.context import Settings
from assistant.conversation.core.limits import MAX_WAIT_SECONDS, Waits
from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.privacy.expiry import apply_retention
from assistant.trackside.feed_source import FeedSource

_SECONDS = click.IntRange(1, MAX_WAIT_SECONDS)


@click.command()
@home_option
@lines_option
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
    line_files: tuple[Path, ...],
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
    access, lines = (
        ApiSettings.from_environment(),
        Lines.load(list(dict.fromkeys(line_files)), phrasebooks, engine, model),
    )
    if feed and len(lines.names) > 1:
        raise click.UsageError("with several lines, each feed must name its own: use `inteso run`")
    feeds = {next(iter(lines.names), None): feed} if feed else {}
    settings, health = Settings("bot", Waits(timedelta(seconds=remind), timedelta(seconds=unanswered))), Health()
    running = partial(run_bot, home, lines, access, feeds, settings, health)
    until_stopped(*monitoring(home, health), partial(apply_retention, home, None), running)
