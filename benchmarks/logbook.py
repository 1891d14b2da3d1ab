"""The logbook at size, and under random kills: `python -m benchmarks.logbook [--entries N]... [--kills N]`.

The calls are made up and judged beforehand, so the figures are the logbook's alone.
"""

import json
import random
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import count, product
from mmap import ACCESS_READ, mmap
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.alarms.train_history import trace
from assistant.desk.intake.call_logging import CallRecorder
from assistant.desk.privacy.erasure import carry_out, plan_person
from assistant.desk.privacy.requester_and_reason import Request
from assistant.desk.privacy.subjects import find_subject
from assistant.desk.staff.enrolment import add_person
from assistant.logbook.audio import keep_audio
from assistant.logbook.queries.call_data_classes import Circumstances, Clip
from assistant.logbook.queries.exchanges import Filter, count_exchanges, review_queue
from assistant.logbook.queries.people import Role, everyone
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.logbook.store import FILE_NAME, Logbook
from assistant.logbook.upkeep.erased_data_sweep import sweep
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.call import Call, Speaker, Turn
from assistant.readback.report import Exchange, Item, Report, Status, Verdict
from assistant.trackside.events import Alarm, Transit

TRAINS = 200
DETECTORS = 3
ALARM_EVERY = 97
SAMPLES = 100
PAGE = 50
LONGEST_LIFE_SECONDS = 0.06
START = datetime(2022, 1, 1, 5, tzinfo=UTC)
TAGS = {"CTC01": ["movement"], "M40RTB-A": ["alarm-notice"]}
PLACES = ("Agropoli", "Ascea", "Capaccio", "Omignano", "Pisciotta", "Rutino", "Sapri")
DISPATCHERS, DRIVERS = 40, 400
_SYLLABLES = ("bar", "cal", "dor", "fen", "gus", "lom", "mer", "pit")
SURNAMES = [f"{''.join(parts)}ini".title() for parts in product(_SYLLABLES, repeat=3)][: DISPATCHERS + DRIVERS]
"""Invented. The dispatchers come first."""


def _train(number: int) -> str:
    return str(8000 + number % TRAINS)


def _when(number: int) -> datetime:
    """Every train has one call a day."""
    return START + timedelta(days=number // TRAINS, minutes=4 * (number % TRAINS))


def _report(number: int) -> Report:
    train, place, surname = _train(number), PLACES[number % len(PLACES)], SURNAMES[number % DISPATCHERS]
    values = {"train": train, "place": place, "surname": surname, "axle_1": "14", "side_1": "destra"}
    text = (
        f"DCO di Salerno {surname} all'agente di condotta del treno {train} fermo al segnale di protezione di"
        f" {place}, applicazione procedura CTC01: superate il segnale a via impedita e avanzate sul binario"
        f" {number % 9 + 1}"
    )
    exchange = Exchange(
        "CTC01" if number % ALARM_EVERY else "M40RTB-A",
        Verdict.COMPLETE if number % 11 else Verdict.MISMATCH,
        Speaker.DCO,
        {name: Item(name, value, value, Status.MATCH) for name, value in values.items()},
        (0,),
        (1,),
    )
    return Report(Call(f"{number}.txt", (Turn.typed(Speaker.DCO, text), Turn.typed(Speaker.DRIVER, text))), (exchange,))


def _transit(number: int, detector: int) -> Transit:
    hot = number % ALARM_EVERY == 0 and detector == DETECTORS - 1
    return Transit(
        id=f"e{number}-{detector}",
        at=_when(number) - timedelta(minutes=DETECTORS - detector),
        detector=f"RTB-{detector}",
        train=_train(number),
        direction="up",
        alarms=(Alarm(kind="assoluto", axle=14, side="destra"),) if hot else (),
    )


class _Traffic:
    """Logs a numbered run as `inteso record` does: its transits, now and then an alarm, its call, and the links."""

    def __init__(self, logbook: Logbook) -> None:
        self.calls, self.events = CallRecorder(logbook, TAGS), EventRecorder(logbook)
        with logbook.transaction():
            self.staff = everyone(logbook) or [
                add_person(logbook, f"Ugo {surname}", Role.DCO if place < DISPATCHERS else Role.DRIVER)
                for place, surname in enumerate(SURNAMES)
            ]

    def log(self, number: int, audio: tuple[Clip, ...] = ()) -> int:
        self.events.take([_transit(number, detector) for detector in range(DETECTORS)])
        dispatcher, driver = self.staff[number % DISPATCHERS], self.staff[DISPATCHERS + number % DRIVERS]
        known = Circumstances(_when(number), dispatcher=dispatcher.id, driver=driver.id, audio=audio)
        return self.calls.record(_report(number), known, key=f"call:{number}")


def milliseconds(job: Callable[[int], object], samples: int = SAMPLES) -> dict[str, float]:
    times = []
    for sample in range(samples):
        start = time.perf_counter()
        job(sample)
        times.append(1000 * (time.perf_counter() - start))
    return {
        "median": round(statistics.median(times), 1),
        "p95": round(sorted(times)[len(times) * 95 // 100], 1),
        "max": round(max(times), 1),
    }


def _verify(home: Path) -> dict[str, float]:
    start, cpu = time.perf_counter(), time.process_time()
    audit = audit_logbook(home)
    if audit.problems:
        raise click.ClickException(audit.problems[0])
    return {
        "seconds": round(time.perf_counter() - start, 1),
        "cpu_seconds": round(time.process_time() - cpu, 1),
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def time_erasure(home: Path, surname: str) -> dict[str, float]:
    """From the name to swept files. `locked` is the erasure's own transaction, during which nobody else can write."""
    start, cpu = time.perf_counter(), time.process_time()
    with Logbook.open(home) as logbook:
        plan = plan_person(logbook, find_subject(logbook, f"Ugo {surname}"))
        planned = time.perf_counter()
        carry_out(plan, Request("Benchmark", by="benchmark"))
        logged = time.perf_counter()
        swept = sweep(logbook)
    end, cpu = time.perf_counter(), time.process_time() - cpu
    with (home / FILE_NAME).open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        if not swept or any(content.find(name.encode()) >= 0 for name in (surname, surname.lower())):
            raise click.ClickException(f"{surname} is still in the logbook")
    seconds = {"seconds": end - start, "cpu_seconds": cpu, "locked": logged - planned, "sweep": end - logged}
    return {"calls": len(plan.edits.calls)} | {name: round(value, 1) for name, value in seconds.items()}


def measure(home: Path, sizes: list[int]) -> Iterator[dict[str, object]]:
    numbers = count()
    with Logbook.open(home, create=True) as logbook:
        traffic = _Traffic(logbook)

        def page(wanted: Filter) -> dict[str, float]:
            return milliseconds(lambda _: (review_queue(logbook, wanted, PAGE), count_exchanges(logbook, wanted)), 40)

        for size in sorted(sizes):
            while logbook.head()[0] < size:
                with logbook.transaction():
                    for _ in range(TRAINS):
                        traffic.log(next(numbers))
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # a process of its own, to see its memory
                verified = fresh.submit(_verify, home).result()
            yield {
                "entries": logbook.head()[0],
                "exchanges": count_exchanges(logbook, Filter()),
                "file_mb": logbook.path.stat().st_size // 2**20,
                "append_ms": milliseconds(lambda _: traffic.log(next(numbers))),
                "trace_ms": milliseconds(lambda n: trace(logbook, _train(n), latest_days(logbook, _train(n), 3))),
                "queue_ms": page(Filter()),
                "queue_by_person_ms": page(Filter(person=SURNAMES[0])),
                "search_common_word_ms": page(Filter(text="segnale")),
                "search_train_and_place_ms": page(Filter(text="8042 Sapri")),
                "verify": verified,
            }
    if sizes:
        yield {"erase_driver": time_erasure(home, SURNAMES[-1]), "erase_dispatcher": time_erasure(home, SURNAMES[0])}
        yield {"verify_after_erasing": _verify(home)}


def write_until_killed(home: Path, first: int) -> None:
    """Prints each call's number and entry once it is acknowledged."""
    with Logbook.open(home, create=True) as logbook:
        traffic, recording = _Traffic(logbook), home.parent / f"{first}.wav"
        for number in count(first):
            recording.write_bytes(random.Random(number).randbytes(20_000))
            with logbook.transaction():
                entry = traffic.log(number, (Clip(keep_audio(logbook, recording)),))
            print(number, entry, flush=True)


def kill_at_random(home: Path, rounds: int) -> dict[str, int]:
    """Each round kills two writers in mid-flow, then verifies the logbook and looks for all that they acknowledged."""
    chance, unclean = random.Random(rounds), 0
    acknowledged: dict[str, int] = {}
    for turn in range(rounds):
        commands = [
            [
                sys.executable,
                "-m",
                "benchmarks.logbook",
                "--write",
                str(home),
                str(ALARM_EVERY * 20 * (2 * turn + side)),
            ]
            for side in (0, 1)
        ]
        writers = [
            subprocess.Popen(one, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parents[1]) for one in commands
        ]
        try:
            lines = [writers[0].stdout.readline()] if writers[0].stdout else []
            time.sleep(chance.uniform(0, LONGEST_LIFE_SECONDS))
        finally:
            for writer in writers:
                writer.kill()
        for writer in writers:
            with writer:
                lines.extend(writer.stdout or ())
        acknowledged |= {
            number: int(entry) for number, entry in (line.split() for line in lines if line.endswith("\n"))
        }
        unclean += bool(audit_logbook(home).problems)
    with Logbook.open(home) as logbook:
        kept = sum(logbook.entry(entry).key == f"call:{number}" for number, entry in acknowledged.items())
    return {"kills": rounds, "acknowledged": len(acknowledged), "lost": len(acknowledged) - kept, "unclean": unclean}


@click.command()
@click.option(
    "--entries", type=int, multiple=True, default=(100_000, 400_000, 1_000_000), help="A size to measure; 0 for none."
)
@click.option("--kills", default=200, help="Rounds of the kill test.")
@click.option("--write", type=(click.Path(path_type=Path), int), hidden=True)
def main(entries: tuple[int, ...], kills: int, write: tuple[Path, int] | None) -> None:
    if write:
        write_until_killed(*write)
    with TemporaryDirectory() as folder:
        for figures in measure(Path(folder, "large"), [size for size in entries if size]):
            click.echo(json.dumps(figures))
        if kills:
            click.echo(json.dumps(kill_at_random(Path(folder, "killed"), kills)))


if __name__ == "__main__":
    main()
