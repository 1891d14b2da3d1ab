"""`inteso simulate`: writes or publishes simulated detector events."""

import asyncio
import json
from collections.abc import AsyncIterator
from datetime import datetime
from pathlib import Path

import click

from assistant.cli.feeds.trackside import broker_options
from assistant.cli.shared.common import PATH, complain, print_json
from assistant.cli.shared.output_files import naming
from assistant.trackside import simulator
from assistant.trackside.events import ROME, YEARS, Event
from assistant.trackside.feed_source import Broker
from assistant.trackside.line import load_line
from assistant.trackside.mqtt import publish
from assistant.trackside.simulator.scenarios import scenarios
from assistant.trackside.simulator.temperatures import STAND_IN_CALDISSIMO, STAND_IN_CALDO

MAX_TRAINS = 2_000

_SCENARIOS = "\b\nScenarios:\n" + "\n".join(f"  {name:20}{script['about']}" for name, script in scenarios().items())


@click.command(epilog=_SCENARIOS)
@click.option("--line", "line_file", type=PATH, required=True, help="A line file with detectors.")
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same feed.")
@click.option("--scenario", type=click.Choice(list(scenarios())), metavar="NAME", help="Play this, not a whole day.")
@click.option(
    "--trains",
    type=click.IntRange(1, MAX_TRAINS),
    default=simulator.DEFAULT_TRAINS,
    show_default=True,
    help="Trains in the day.",
)
@click.option(
    "--start",
    type=click.DateTime(["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M"]),
    help=f"Italian time. By default {simulator.DEFAULT_START:%Y-%m-%dT%H:%M}, or now with --speed.",
)
@click.option(
    "--speed",
    type=click.FloatRange(0, min_open=True),
    metavar="FACTOR",
    help="Pace the events, this many times faster than life. By default all come at once.",
)
@click.option("--to", "feed", metavar="FILE|URL", help="Append to a file, or publish to mqtt://HOST/TOPIC.")
@broker_options
def simulate(
    line_file: Path,
    seed: int,
    scenario: str | None,
    trains: int,
    start: datetime | None,
    speed: float | None,
    feed: Path | Broker | None,
) -> None:
    """Write a seeded day of detector events to standard output, or publish it."""
    if start and start.year not in YEARS[:-1]:
        raise click.BadParameter(f"the year must be from {YEARS[0]} to {YEARS[-2]}", param_hint="--start")
    line = load_line(line_file)
    if line.kind == "high-speed" and line.thresholds.caldo is None:
        stand_ins = f"caldo at {STAND_IN_CALDO:g} °C and caldissimo at {STAND_IN_CALDISSIMO:g} °C"
        complain(f"{line_file} sets no high-speed thresholds: simulating with an illustrative {stand_ins}")
    begins = start.replace(tzinfo=ROME) if start else datetime.now(ROME) if speed else simulator.DEFAULT_START
    events = simulator.simulate(line, seed, scenario=scenario, start=begins.replace(microsecond=0), trains=trains)
    paced = _paced(events, speed)
    asyncio.run(publish(feed, paced) if isinstance(feed, Broker) else _write(feed, paced))


async def _paced(events: list[Event], speed: float | None) -> AsyncIterator[Event]:
    clock = asyncio.get_running_loop().time
    began = clock()
    for event in events:
        if speed:
            await asyncio.sleep(began + (event.at - events[0].at).total_seconds() / speed - clock())
        yield event


async def _write(path: Path | None, events: AsyncIterator[Event]) -> None:
    async for event in events:
        if path is None:
            print_json(event.to_json())
        else:
            with naming(path), path.open("a", encoding="utf-8") as file:
                print(json.dumps(event.to_json()), file=file)
