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
from assistant.review.server import serve_pages


@click.command()
@click.argument("config_file", metavar="CONFIG", type=PATH)
def run(config_file: Path) -> None:
    """Run the bot, the feed and the review pages together, as a TOML file sets them, until interrupted."""
    config = Config(config_file)
    home, checker = config.home, config.checker()
    services: list[Service] = []
    if config.bot:
        access = Access.from_environment()
        services.append(partial(run_bot, home, checker, access, feed=config.feed, waits=config.bot.waits))
    elif config.feed:
        services.append(partial(log_feed, home, checker.line, config.feed))
    if pages := config.pages:
        services.append(partial(serve_pages, home, checker, host=pages.host, port=pages.port, ready=announce))
    until_stopped(*services)
