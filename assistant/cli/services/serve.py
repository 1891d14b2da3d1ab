"""`inteso serve`: serves the review pages."""

from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import click

from assistant.cli.shared import common
from assistant.cli.shared.service_runner import monitoring, until_stopped
from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.privacy.expiry import apply_retention
from assistant.review.server import DEFAULT_HOST, DEFAULT_PORT, serve_pages

_LOOPBACK = (DEFAULT_HOST, "localhost", "::1")


@click.command()
@common.home_option
@click.option("--host", default=DEFAULT_HOST, show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=DEFAULT_PORT, show_default=True, help="0 is any free.")
@common.lines_option
@common.phrasebook_option
@common.engine_option
@common.model_option
def serve(
    home: Path,
    host: str,
    port: int,
    line_files: tuple[Path, ...],
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
) -> None:
    """Serve the review pages until interrupted. Uploads and corrections are judged with the lines and engine given."""
    lines, health = Lines.load(line_files, phrasebooks, engine, model), Health()
    pages = partial(serve_pages, home, lines, host=host, port=port, health=health, ready=announce)
    until_stopped(*monitoring(home, health), partial(apply_retention, home, None), pages)


def announce(address: str) -> None:
    click.echo(f"Review pages at {address}. Sign in with a code from `inteso invite`; Ctrl-C stops.")
    if urlsplit(address).hostname not in _LOOPBACK:
        common.complain("the pages are plain HTTP: beyond this machine, put them behind a proxy with TLS")
