"""`inteso run`."""

from functools import partial
from pathlib import Path

import click

from assistant.bot.api import Access
from assistant.bot.service import run_bot
from assistant.cli.services.config import Config
from assistant.cli.services.serve import announce
from assistant.cli.shared.common import PATH
from assistant.cli.shared.long_running import Service, until_stopped
from assistant.desk.alarms.live_feed import log_feed
from assistant.desk.intake.recorders.watching import watch
from assistant.review.server import serve_pages


@click.command()
@click.argument("config_file", metavar="CONFIG", type=PATH)
def run(config_file: Path) -> None:
    """Run the bot, the feeds, the watch on recorders and the review pages, as a TOML file sets them."""
    config = Config(config_file)
    home, lines = config.home, config.lines()
    checkers = dict(zip(config.line_files or [None], lines.checkers, strict=True))
    feeds = dict(config.feeds)
    services: list[Service] = [partial(watch, home, lines, recorder) for recorder in config.recorders]
    if config.bot:
        access, feed = Access.from_environment(), feeds.pop(config.line, None)
        services.append(partial(run_bot, home, checkers[config.line], access, feed=feed, waits=config.bot.waits))
    services += [partial(log_feed, home, checkers[line].line, feed) for line, feed in feeds.items()]
    if pages := config.pages:
        services.append(partial(serve_pages, home, lines, host=pages.host, port=pages.port, ready=announce))
    until_stopped(*services)
