"""`inteso run`: runs every service that a config file sets up."""

from functools import partial
from pathlib import Path

import click

from assistant.bot.client_and_retries import ApiSettings
from assistant.bot.service import run_bot
from assistant.cli.services.config_file import Config
from assistant.cli.services.serve import announce
from assistant.cli.shared.common import PATH
from assistant.cli.shared.service_runner import monitoring, until_stopped
from assistant.conversation.core.context import Settings
from assistant.desk.alarms.feed_logging_without_bot import log_feed
from assistant.desk.health import Health
from assistant.desk.intake.recorders.watching import watch
from assistant.desk.privacy.expiry import apply_retention
from assistant.desk.telephone.active_calls import ActiveCalls
from assistant.review.server import serve_pages


@click.command()
@click.argument("config_file", metavar="CONFIG", type=PATH)
def run(config_file: Path) -> None:
    """Run the bot, the feeds, the telephone, the watch on recorders and the pages, as a TOML file sets them."""
    config = Config(config_file)
    home, lines, health = config.home, config.lines(), Health()
    line_in = {file: checker.line for file, checker in zip(config.line_files or [None], lines.checkers, strict=True)}
    feeds = [(line_in[file], feed) for file, feed in config.feeds.items()]
    services = monitoring(home, health)
    services.append(partial(apply_retention, home, config.policy))
    services += [partial(watch, home, lines, recorder, health) for recorder in config.recorders]
    board = ActiveCalls()
    if config.telephones:
        from assistant.desk.telephone.service import THREADS, run_telephones  # The speech libraries are slow to import.

        for checker in (*lines.checkers, lines.unnamed):
            checker.threads = THREADS
        services.append(partial(run_telephones, home, lines, config.telephones, board, health, ready=_announce_calls))
    if config.bot:
        by_name = {line.name if line else None: feed for line, feed in feeds}
        settings = Settings("bot", config.bot.waits, administrator=config.administrator)
        services.append(
            partial(run_bot, home, lines, ApiSettings.from_environment(), by_name, settings, health, board=board)
        )
    else:
        services += [partial(log_feed, home, line, feed, health) for line, feed in feeds]
    if pages := config.pages:
        serve = partial(serve_pages, host=pages.host, port=pages.port, health=health, board=board, ready=announce)
        services.append(partial(serve, home, lines))
    until_stopped(*services)


def _announce_calls(address: str) -> None:
    click.echo(f"Listening for SIPREC calls on {address}, by UDP and TCP.")
