"""`inteso trackside`, and the options of every command that follows a live feed."""

import asyncio
import os
from contextlib import aclosing, suppress
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any

import click

from assistant.cli.shared.common import (
    ALL_WELL,
    BAD_INPUT,
    FLAGGED,
    PATH,
    Command,
    complain,
    json_option,
    line_option,
    only_one,
    print_json,
    printable,
)
from assistant.trackside.engine import Engine
from assistant.trackside.events import ROME, Event
from assistant.trackside.feed_parsing import Malformed, read_feed
from assistant.trackside.feed_source import (
    DEFAULT_SILENCE_SECONDS,
    PASSWORD_VARIABLE,
    USER_VARIABLE,
    Broker,
    FeedSource,
    OldSessionsDrained,
    locate,
)
from assistant.trackside.line import load_line

MAX_COMPLAINTS = 20
FORMER_CLIENT_ID = "inteso-trackside"


def broker_options(command: Command) -> Command:
    """Adds the MQTT options, and turns the command's `feed` address into a path, a `Broker` or None."""

    @click.option(
        "--mqtt-user",
        envvar=USER_VARIABLE,
        show_envvar=True,
        help=f"The name to give the broker. The password is read from {PASSWORD_VARIABLE}.",
    )
    @click.option("--mqtt-ca", type=PATH, help="The CA certificate of an mqtts:// broker, if not the system's.")
    @click.option("--mqtt-cert", type=PATH, help="A client certificate for the broker, in PEM.")
    @click.option("--mqtt-key", type=PATH, help="Its unencrypted key, if that is in another file.")
    @wraps(command)
    def located(feed: str | None, mqtt_user: str | None, **others: Any) -> Any:
        password = os.environ.get(PASSWORD_VARIABLE)
        files = {f"{name}_file": others.pop(f"mqtt_{name}") for name in ("ca", "cert", "key")}
        origin = None if feed is None else locate(feed, username=mqtt_user, password=password, **files)
        return command(feed=origin, **others)

    return located


def follow_options(command: Command) -> Command:
    """Adds the options for following a feed, and turns the command's `feed` address into a `FeedSource` or None."""

    @broker_options
    @click.option(
        "--mqtt-client-id",
        help="Names the queue that the broker keeps. By default, one of its own.",
    )
    @click.option(
        "--silence",
        type=click.FloatRange(0, min_open=True),
        default=DEFAULT_SILENCE_SECONDS,
        show_default=True,
        metavar="SECONDS",
        help="Say that a live feed is silent after this long with no event.",
    )
    @wraps(command)
    def sourced(feed: Path | Broker | None, mqtt_client_id: str | None, silence: float, **others: Any) -> Any:
        if isinstance(feed, Broker):
            feed = replace(feed, client_id=mqtt_client_id)
        return command(feed=None if feed is None else FeedSource(feed, silence), **others)

    return sourced


def feed_options(command: Command) -> Command:
    """Adds `--feed` with all its options. The command receives one argument, `feed: FeedSource

    None`.
    """
    option = click.option(
        "--feed",
        metavar="FILE|URL",
        multiple=True,
        callback=only_one,
        help="A live trackside feed: a file, or mqtt://HOST/TOPIC.",
    )
    return option(follow_options(command))


@click.command()
@click.argument("feed")
@line_option
@json_option
@click.option("--follow", "live", is_flag=True, help="Keep reading as the file grows. A broker is always followed.")
@follow_options
def trackside(feed: FeedSource, line_file: Path | None, as_json: bool, live: bool) -> None:
    """Print the duties that a detector feed raises. Stores nothing.

    FEED is a JSON Lines file, or mqtt://HOST:PORT/TOPIC (mqtts:// for TLS).
    """
    report = _Report(Engine(load_line(line_file) if line_file else None), as_json)
    if live or isinstance(feed.origin, Broker):
        with suppress(KeyboardInterrupt):
            asyncio.run(_follow(feed, report))
    else:
        _read(feed.origin, report)
    click.get_current_context().exit(report.status)


@dataclass
class _Report:
    engine: Engine
    as_json: bool
    status: int = ALL_WELL

    def take(self, event: Event) -> None:
        for duty in self.engine.take(event):
            self.status = max(self.status, FLAGGED)
            if self.as_json:
                print_json(duty.to_json())
            else:
                when = f"{duty.at.astimezone(ROME):%Y-%m-%d %H:%M}"
                click.echo(printable(f"{when}  {duty.event}  {duty.duty}  ({duty.article})"))
                click.echo(f"    {printable(duty.text)}")


def _read(path: Path, report: _Report) -> None:
    events, malformed = [], 0
    for result in read_feed(path):
        if not isinstance(result, Malformed):
            events.append(result)
        elif (malformed := malformed + 1) <= MAX_COMPLAINTS:
            complain(str(result))
    for event in sorted(events, key=lambda event: event.at):
        report.take(event)
    if malformed:
        report.status = BAD_INPUT
        if malformed > MAX_COMPLAINTS:
            complain(f"{path}: {malformed - MAX_COMPLAINTS:,} more lines cannot be read")
    elif report.status == ALL_WELL and not report.as_json:
        click.echo(f"No duties. Events read: {len(events):,}.")


async def _follow(feed: FeedSource, report: _Report) -> None:
    from assistant.trackside.live_feed import follow  # The MQTT library is slow to load, and reading a file needs none.

    if isinstance(feed.origin, Broker) and not feed.origin.client_id:
        feed = replace(feed, origin=replace(feed.origin, former_ids=(FORMER_CLIENT_ID,)))
    async with aclosing(follow(feed)) as updates:
        async for update in updates:
            if isinstance(update, Event):
                report.take(update)
            elif not isinstance(update, OldSessionsDrained):
                complain(str(update))
                if isinstance(update, Malformed):
                    report.status = BAD_INPUT
