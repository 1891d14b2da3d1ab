"""The review pages at size: `python -m benchmarks.review [--exchanges N] [--home DIR]`.

Each figure is a whole request over loopback to the real server, signed in, with the page rendered.
"""

import asyncio
import json
import re
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from importlib.resources import files
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from urllib.parse import quote

import click
import httpx

from assistant.cli.calls.demo_dialogues import Scene, Slip
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.audit import sampling
from assistant.desk.checking import Checker
from assistant.desk.intake.call_logging import CallRecorder, decide, exchanges_of
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff.call_participants import Party, assign
from assistant.desk.staff.enrolment import add_person, invite_again
from assistant.logbook.queries import samples
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.detector_events import latest_alarms
from assistant.logbook.queries.exchanges import Filter, count_exchanges, review_queue
from assistant.logbook.queries.people import Person, Role, everyone
from assistant.logbook.store import FILE_NAME, Logbook
from assistant.logbook.tables.fault_attribution import CallSide
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Report
from assistant.review.server import serve_pages
from assistant.trackside.events import ROME
from assistant.trackside.line import load_line
from assistant.trackside.simulator import simulate
from benchmarks.logbook import milliseconds

DISTINCT_CALLS, CALLS_A_DAY, DRIVERS, DISPATCHERS = 500, 200, 200, 12
FAULTY_SHARE, REVIEWED_SHARE = 0.1, 0.5
UNNOTIFIED_EVERY, SAMPLE_EVERY_DAYS = 10, 28
START = datetime(2025, 1, 6, 5, tzinfo=ROME)
LINE = load_line(Path(str(files("recordings")), "lines", "conventional.toml"))
OTHER_LINE = "Altra linea"
SAMPLES = 20
TARGET_MILLISECONDS = 300


def _dated(report: Report, at: datetime) -> Report:
    """A call that is logged again on another day would otherwise bear the wrong date."""
    exchanges = []
    for exchange in report.exchanges:
        if exchange.sent("date"):
            item = replace(exchange.items["date"], sent=f"{at.astimezone(ROME):%d/%m}")
            exchange = replace(exchange, items=exchange.items | {"date": item})
        exchanges.append(exchange)
    return replace(report, exchanges=tuple(exchanges))


class _Railway:
    """Calls that are judged once and logged many times: half through the bot, half assigned, and an alarm a day."""

    def __init__(self, logbook: Logbook, checker: Checker) -> None:
        self.logbook, self.recorder, self.chance = logbook, CallRecorder.using(logbook, checker), Random(0)
        self.trainer = add_person(logbook, "Istruttore", Role.TRAINER).id
        self.drivers = [add_person(logbook, f"Agente {number}", Role.DRIVER) for number in range(DRIVERS)]
        self.dispatchers = [add_person(logbook, f"Regolatore {number}", Role.DCO) for number in range(DISPATCHERS)]
        coded = [one.id for one in checker.procedures if one.coded and "dco" in one.started_by]
        scene, self.reports = Scene(checker, START, "3712", "Marino", "Fontana"), []
        for number, procedure in enumerate(self.chance.choices(coded, k=DISTINCT_CALLS)):
            slip = self.chance.choice(list(Slip)) if self.chance.random() < FAULTY_SHARE else None
            turns = replace(scene, train=str(21500 + number)).coded(procedure, self.chance, slip)
            self.reports.append(checker.judge(Call("", tuple(turns))))
        box = {"km": "42+750", "kind_1": "assoluto", "axle_1": "14", "side_1": "destra"}
        self.notice = checker.judge(Call("", tuple(scene.form("M40RTB-A", ("1/47", "5/83"), **box))))
        arrival = checker.judge(
            Call("", tuple(replace(scene, train="8147").form("GIUNTO", ("2/33", "9/80"), place="Sapri")))
        )
        self.reports += [arrival] * (DISTINCT_CALLS // 20)
        self.chatter = checker.judge(Call("", (Turn.typed(Speaker.DCO, "Pronto, che tempo fa?"),)))

    def day(self, number: int, count: int) -> None:
        start = START + timedelta(days=number)
        EventRecorder(self.logbook, LINE).take(simulate(LINE, scenario="selective-alarm", start=start))
        self.recorder.record(self.chatter, Circumstances(start))
        for place in range(count):
            notifies = place == 6 and number % UNNOTIFIED_EVERY
            self._call(self.notice if notifies else self.chance.choice(self.reports), start, place)
        if number % SAMPLE_EVERY_DAYS == SAMPLE_EVERY_DAYS - 1:
            for call in samples.sealed_calls(self.logbook, self.draw(start.date(), 1)):
                exchanges = exchanges_of(self.logbook, call)
                verdicts = {logged.position: logged.exchange.verdict for logged in exchanges}
                sampling.decide_blind(self.logbook, exchanges, verdicts, self.trainer)

    def draw(self, until: date, each: int) -> int:
        return sampling.draw(self.logbook, until - timedelta(days=6), until, None, each, "0", self.trainer) or 0

    def _call(self, report: Report, start: datetime, place: int) -> None:
        dispatcher, driver = self.chance.choice(self.dispatchers), self.chance.choice(self.drivers)
        known = Circumstances(start + timedelta(minutes=4 * place), line=None if place % 3 == 0 else OTHER_LINE)
        report = _dated(report, known.at)
        if place % 2:
            call = self.recorder.record(report, replace(known, dispatcher=dispatcher.id, driver=driver.id))
        else:
            call = self.recorder.record(report, known)
            assign(self.logbook, call, {CallSide.DISPATCHER: Party(dispatcher), CallSide.DRIVER: Party(driver)}, None)
        if report.flagged and self.chance.random() < REVIEWED_SHARE:
            for logged in exchanges_of(self.logbook, call):
                decide(self.logbook, "review", logged, logged.exchange.verdict, self.trainer)


def fill(logbook: Logbook, checker: Checker, count: int) -> None:
    railway, days = _Railway(logbook, checker), -(-count // CALLS_A_DAY)
    for day in range(days):
        with logbook.transaction():
            railway.day(day, min(CALLS_A_DAY, count - day * CALLS_A_DAY))
    railway.draw((START + timedelta(days=days - 1)).date(), 2)


def pages_of(logbook: Logbook) -> dict[Person, dict[str, str]]:
    """What to time, for a trainer and for a driver."""
    first = {person.role: person for person in reversed(everyone(logbook))}
    driver, dispatcher = first[Role.DRIVER], first[Role.DCO]
    (logged,), (alarm,) = review_queue(logbook, Filter(sealed=False, line=LINE.name), 1), latest_alarms(logbook, 1)
    (sample,) = samples.latest_samples(logbook, 1)
    ever, week = f"since={START.date()}", f"since={sample.since}&until={sample.until}"
    trainers = {
        "queue": "/",
        "queue, page 40": "/?page=40",
        "queue, last page": f"/?page={count_exchanges(logbook, Filter()) // 25}",
        "queue, this week": f"/?{week}",
        "queue, bad verdicts on one line": f"/?failed=true&line={quote(LINE.name)}",
        "queue by verdict and person": "/?verdict=mismatch&person=agente",
        "queue by finding": "/?finding=error-not-caught",
        **{f"queue, sorted: {order}": f"/?sort={order}" for order in ("newest", "train", "procedure")},
        "queue, a train": "/?train=21914",
        "a figure's list: wrong first time, all time": "/?measure=first-time&result=miss",
        "a figure's list: an item's faults, all time": "/?fault=mismatch&item=binario",
        "a figure's list: one's faults": f"/?record={dispatcher.id}&post=dispatcher&measure=faultless&result=miss",
        "a figure's list: overruled": "/?measure=overruled",
        "a figure's list: notices": "/?notice_over=-1",
        "a figure's list: false alarms": "/?measure=false-alarm",
        "search, a word in every call": "/?q=treno",
        "search, a place and a code": "/?q=Agropoli,+CTC01",
        "search, a train": "/?q=21914",
        "calls with no procedure": "/?view=unrecognised",
        "alarms never notified": "/?view=alarms",
        "call": f"/calls/{logged.call}",
        "a call's correction": f"/calls/{logged.call}/correction",
        "next call": f"/next?call={logged.call}",
        "figures": "/figures",
        "figures, all time": f"/figures?{ever}",
        "people": "/people",
        "people, all time": f"/people?{ever}",
        "a driver's record": f"/people/{driver.id}",
        "a dispatcher's record": f"/people/{dispatcher.id}",
        "a dispatcher's record, all time": f"/people/{dispatcher.id}?{ever}",
        "a driver's record, whole": f"/people/{driver.id}?whole=true",
        "a dispatcher's record, whole": f"/people/{dispatcher.id}?whole=true",
        "a dispatcher's record, one figure": f"/people/{dispatcher.id}?measure=faultless&result=miss",
        "samples": "/sample",
        "a sample": f"/sample/{sample.entry}",
        "a sample's next call": f"/sample/{sample.entry}/next",
        "timelines": "/replay",
        "an alarm's timeline": f"/replay?alarm={alarm.entry}",
        "a train's timeline": "/replay?train=3712",
        "registers": "/registers",
        "M125, a week": f"/registers/m125?detector=RTB-42&{week}",
        "M100b, a week": f"/registers/m100b?{week}",
        "Riepilogo": "/registers/riepilogo?train=3712",
        "uploads": "/uploads",
        "checking an export": "/export/check",
        "password": "/account",
    }
    own = {"queue": "/", "record": "/people", "figures": "/figures", "timelines": "/replay"}
    return {
        first[Role.TRAINER]: trainers,
        dispatcher: {f"a dispatcher's own {name}": path for name, path in own.items()},
    }


def _time_pages(address: str, code: str, pages: dict[str, str], only: str) -> list[float]:
    medians = []
    with httpx.Client(base_url=address, trust_env=False, timeout=120, follow_redirects=True) as client:
        client.post("/sign-in", data={"code": code})

        def fetch(path: str, _sample: int) -> None:
            client.get(path).raise_for_status()

        for name, path in pages.items():
            if re.search(only, name):
                start = time.process_time()
                times = milliseconds(partial(fetch, path), SAMPLES)
                cpu = round(1000 * (time.process_time() - start) / SAMPLES, 1)
                click.echo(json.dumps({"page": name, "address": path, "ms": times, "mean_cpu_ms": cpu}))
                medians.append(times["median"])
    return medians


async def measure(home: Path, lines: Lines, visits: dict[str, dict[str, str]], only: str) -> list[float]:
    """`visits` gives the pages to time under each sign-in code."""
    stop, addresses, medians = asyncio.Event(), asyncio.Queue[str](), []
    serving = asyncio.create_task(serve_pages(home, lines, stop, port=0, ready=addresses.put_nowait))
    try:
        address = await addresses.get()
        for code, pages in visits.items():
            medians += await asyncio.to_thread(_time_pages, address, code, pages, only)
    finally:
        stop.set()
        await serving
    return medians


@click.command()
@click.option("--exchanges", default=100_000, show_default=True, help="How many to log first.")
@click.option("--home", type=click.Path(path_type=Path), help="Keeps the logbook here, or uses the one kept.")
@click.option("--only", default="", help="A pattern that the names of the pages must hold.")
def main(exchanges: int, home: Path | None, only: str) -> None:
    checker = Checker(LINE)
    with ExitStack() as stack:
        home = home or Path(stack.enter_context(TemporaryDirectory()))
        is_new = not (home / FILE_NAME).exists()
        logbook = stack.enter_context(Logbook.open(home, create=True))
        if is_new:
            fill(logbook, checker, exchanges)
        size = logbook.path.stat().st_size // 2**20
        click.echo(json.dumps({"exchanges": count_exchanges(logbook, Filter()), "file_mb": size}))
        visits = {invite_again(logbook, person.id).code: pages for person, pages in pages_of(logbook).items()}
        medians = asyncio.run(measure(home, Lines(checker), visits, only))
    over = sum(median >= TARGET_MILLISECONDS for median in medians)
    click.echo(json.dumps({"pages": len(medians), "slowest_median_ms": max(medians, default=0), "over_target": over}))


if __name__ == "__main__":
    main()
