"""Simultaneous text calls through the bot: `python -m benchmarks.bot [--calls N] [--spread S] [--lines N]`.

Every call is opened with its order. The readbacks then arrive at random moments within the spread; 0 is one burst.
"""

import gc
import os
import time
from datetime import datetime
from functools import partial
from multiprocessing import get_context
from multiprocessing.synchronize import Event
from pathlib import Path
from random import Random
from statistics import median, quantiles
from tempfile import TemporaryDirectory

import click

from assistant.bot.client_and_retries import ApiSettings
from assistant.bot.service import run_bot
from assistant.cli.shared.service_runner import monitoring, until_stopped
from assistant.conversation.core.context import Settings
from assistant.desk.checking import Checker
from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.preloading import warm
from assistant.desk.staff import enrolment
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.people import Role
from assistant.logbook.store import Logbook
from assistant.readback.report import Verdict
from assistant.trackside.line import Line, load_line
from benchmarks.text import LINE
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import sample
from tests.bot.stand_in import TOKEN, BotApi

FIRST_TRAIN = 10_000
"""A driver's chat is the train's number, and the dispatcher's is that much again."""


def serve(home: Path, url: str, count: int, ready: Event) -> None:
    lines, health = Lines(*map(Checker, invented_lines(count))) if count else Lines(Checker()), Health()
    lines = Lines(*lines.checkers, unnamed=Checker()) if count > 1 else lines
    warm(*lines.checkers, lines.unnamed)  # As a bot that has been running for a while is.
    click.echo(f"{count} line files, warm: {_resident_megabytes()} MB resident")
    ready.set()
    access = ApiSettings(TOKEN, url, paced=False)
    until_stopped(*monitoring(home, health), partial(run_bot, home, lines, access, {}, Settings("bot"), health))


def invented_lines(count: int) -> list[Line]:
    """Copies of the sample line, each under a name of its own."""
    return [load_line(LINE).model_copy(update={"name": f"Linea {number}"}) for number in range(count)]


def _resident_megabytes() -> int:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") // 10**6


def open_calls(api: BotApi, logbook: Logbook, trains: range, lines: int, rng: Random) -> dict[int, str]:
    """Enrols a pair for each train and gives its order. Returns the readbacks."""
    procedures = [one for one in Checker().procedures if one.coded and Role.DCO in one.started_by]
    readbacks = {}
    for train in trains:
        dispatcher, procedure = train + FIRST_TRAIN, rng.choice(procedures)
        for chat, role in ((train, Role.DRIVER), (dispatcher, Role.DCO)):
            enrolment.enrol(logbook, enrolment.invite(logbook, f"{role} {train}", role).code, chat)
        values = sample(procedure, rng) | {"train": str(train)}
        api.say(train, f"/treno {train}")
        if lines > 1:
            api.say(train, f"/linea Linea {train % lines}")
        api.say(dispatcher, f"/chiama {train}")
        api.say(dispatcher, compose(procedure, values))
        readbacks[train] = compose(procedure, values, Side.REPLY)
    for train in trains:
        api.expect(train, "prescrive")
        api.expect(train + FIRST_TRAIN, "Ho capito")
    return readbacks


def read_back(api: BotApi, readbacks: dict[int, str], spread: float, rng: Random) -> dict[int, float]:
    """Returns the moment at which each readback was offered to the bot."""
    offered, began = {}, time.time()
    for delay, train in sorted((rng.uniform(0, spread), train) for train in readbacks):
        time.sleep(max(0, began + delay - time.time()))
        offered[train] = time.time()
        api.say(train, readbacks[train])
    return offered


def summary(seconds: list[float]) -> str:
    return f"median {1000 * median(seconds):.0f} ms, 95th percentile {1000 * quantiles(seconds, n=20)[-1]:.0f} ms"


@click.command()
@click.option("--calls", type=click.IntRange(2, 2000), default=200, show_default=True)
@click.option("--spread", type=click.FloatRange(0, 120), default=10.0, show_default=True)
@click.option("--lines", type=click.IntRange(0, 100), default=0, help="Share the trains among this many lines.")
def main(calls: int, spread: float, lines: int) -> None:
    rng, trains = Random(0), range(FIRST_TRAIN, FIRST_TRAIN + calls)
    with (
        TemporaryDirectory() as folder,
        BotApi(rate_limits=False) as api,
        Logbook.open(Path(folder), create=True) as logbook,
    ):
        ready = (context := get_context("spawn")).Event()
        bot = context.Process(target=serve, args=(Path(folder), api.url, lines, ready))
        bot.start()
        try:
            ready.wait()
            offered = read_back(api, open_calls(api, logbook, trains, lines, rng), spread, rng)
            both = {train: [api.expect(chat, "Completo") for chat in (train, train + FIRST_TRAIN)] for train in trains}
        finally:
            bot.terminate()
            bot.join()
        logged = list(find_exchanges(logbook, Filter(verdict=Verdict.COMPLETE)))
        judged = {int(one.filing.train or 0): logbook.entry(one.call).logged_at for one in logged}
    click.echo(f"{calls} calls open at once, readbacks within {spread:g} s")
    click.echo(f"lost: {calls - len(judged)}; logged twice: {len(logged) - len(judged)}")
    reached = [datetime.fromisoformat(at).timestamp() - offered[train] for train, at in judged.items()]
    click.echo(f"verdict reached: {summary(reached)}")
    told = [max(sent.at for sent in both[train]) - offered[train] for train in trains]
    click.echo(f"verdict on disk and sent to both: {summary(told)}")


if __name__ == "__main__":
    main()
