"""The review pages at size: `python -m benchmarks.review [--exchanges N]`.

Each figure is a whole request over loopback to the real server, signed in, with the page rendered.
"""

import asyncio
import json
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import click
import httpx

from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.staff.people import invite, invite_again
from assistant.logbook.calls import Circumstances
from assistant.logbook.exchanges import Filter, count_exchanges
from assistant.logbook.people import Role
from assistant.logbook.store import Logbook
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Report
from assistant.review.server import serve_pages
from benchmarks.logbook import milliseconds
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.formulas.sampling import sample

DISTINCT_CALLS, CALLS_A_DAY, DRIVERS = 500, 200, 50
FAULTY_SHARE = 0.1
START = datetime(2025, 1, 1, 5, tzinfo=UTC)
SAMPLES, SLOW_SAMPLES = 40, 3


def _reports(checker: Checker) -> list[Report]:
    """Coded orders with their readbacks, some of the wrong train, judged once and logged many times."""
    chance, reports = Random(0), []
    coded = [procedure for procedure in checker.procedures if procedure.coded and "dco" in procedure.started_by]
    for procedure in chance.choices(coded, k=DISTINCT_CALLS):
        values = sample(procedure, chance)
        echoed = values | {"train": "1"} if chance.random() < FAULTY_SHARE else values
        order, reply = compose(procedure, values), compose(procedure, echoed, Side.REPLY)
        reports.append(checker.judge(Call("", (Turn.typed(Speaker.DCO, order), Turn.typed(Speaker.DRIVER, reply)))))
    return reports


def fill(logbook: Logbook, checker: Checker, count: int) -> tuple[int, int, int]:
    """Returns a trainer, a driver and the last call."""
    trainer = invite(logbook, "Istruttore", Role.TRAINER).person.id
    drivers = [invite(logbook, f"Agente {number}", Role.DRIVER).person.id for number in range(DRIVERS)]
    recorder, reports, call = CallRecorder.using(logbook, checker), _reports(checker), 0
    for first in range(0, count, CALLS_A_DAY):
        with logbook.transaction():
            for number in range(first, min(first + CALLS_A_DAY, count)):
                report = reports[number % DISTINCT_CALLS]
                at = START + timedelta(days=number // CALLS_A_DAY, minutes=4 * (number - first))
                named = replace(report, call=replace(report.call, source=f"{number}.txt"))
                call = recorder.record(named, Circumstances(at, driver=drivers[number % DRIVERS]))
    return trainer, drivers[0], call


def _time_pages(address: str, code: str, pages: dict[str, str]) -> None:
    with httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
        client.post("/sign-in", data={"code": code})

        def fetch(path: str, _sample: int) -> None:
            client.get(path).raise_for_status()

        for name, path in pages.items():
            samples, start = SLOW_SAMPLES if name == "figures" else SAMPLES, time.process_time()
            times = milliseconds(partial(fetch, path), samples)
            cpu = round(1000 * (time.process_time() - start) / samples, 1)
            click.echo(json.dumps({"page": name, "address": path, "ms": times, "mean_cpu_ms": cpu}))


async def measure(home: Path, checker: Checker, visits: dict[str, dict[str, str]]) -> None:
    """`visits` gives the pages to time under each sign-in code."""
    stop, addresses = asyncio.Event(), asyncio.Queue[str]()
    serving = asyncio.create_task(serve_pages(home, checker, stop, port=0, ready=addresses.put_nowait))
    try:
        address = await addresses.get()
        for code, pages in visits.items():
            await asyncio.to_thread(_time_pages, address, code, pages)
    finally:
        stop.set()
        await serving


@click.command()
@click.option("--exchanges", default=100_000, show_default=True, help="How many to log first.")
def main(exchanges: int) -> None:
    checker = Checker()
    with TemporaryDirectory() as folder, Logbook.open(Path(folder), create=True) as logbook:
        trainer, driver, call = fill(logbook, checker, exchanges)
        size = logbook.path.stat().st_size // 2**20
        click.echo(json.dumps({"exchanges": count_exchanges(logbook, Filter()), "file_mb": size}))
        staff = {
            "queue": "/",
            "queue, page 40": "/?page=40",
            "queue by verdict and person": "/?verdict=mismatch&person=agente",
            "search, a word in every call": "/?q=treno",
            "search, a place and a code": "/?q=Agropoli,+CTC01",
            "calls with no procedure": "/?view=unrecognised",
            "call": f"/calls/{call}",
            "figures": "/figures",
        }
        visits = {trainer: staff, driver: {"a driver's queue": "/"}}
        asyncio.run(measure(logbook.home, checker, {invite_again(logbook, who).code: visits[who] for who in visits}))


if __name__ == "__main__":
    main()
