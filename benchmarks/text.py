"""Measures how fast transcripts are checked: many in one process, and one from a cold start.

Run with `python -m benchmarks.text`.
"""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from assistant.desk.checking import Checker
from phrasebook.formulas.composing import compose, pieces, speak
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.random_item_values import other_value, sample

TRANSCRIPTS = 1000
COLD_STARTS = 7
LINE = Path(str(files("recordings") / "lines" / "conventional.toml"))


def transcript(procedure: Procedure, rng: Random, places: Sequence[str]) -> str:
    """Returns a random transcript. Half are spelled out as spoken, and a third have a wrong item."""
    sent = sample(procedure, rng, places)
    heard = dict(sent)
    if rng.random() < 1 / 3:
        name = rng.choice(sorted(sent.keys() & procedure.items.keys()))
        heard[name] = other_value(procedure.items[name], sent[name], rng, places) or sent[name]
    spoken = rng.random() < 0.5
    order, reply = (
        speak(pieces(procedure, values, side)) if spoken else compose(procedure, values, side)
        for values, side in ((sent, Side.ORDER), (heard, Side.REPLY))
    )
    sender, receiver = ("ADC", "DCO") if procedure.started_by[0] == "driver" else ("DCO", "ADC")
    return f"{sender}: {order}\n{receiver}: {reply}\n{sender}: Va bene, buon lavoro.\n"


def written(folder: Path, procedures: Sequence[Procedure], places: Sequence[str]) -> list[Path]:
    rng = Random(1)
    paths = [folder / f"{number}.txt" for number in range(TRANSCRIPTS)]
    for path in paths:
        path.write_text(transcript(rng.choice(procedures), rng, places), "utf-8")
    return paths


def throughput(name: str, checker: Checker, paths: Sequence[Path]) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    for path in paths:
        checker.check_file(path).to_json()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{name}: {len(paths) / wall:.0f} transcripts a second ({len(paths) / cpu:.0f} a second of CPU)")


def cold_start(name: str, *arguments: str | Path) -> None:
    walls, cpus = [], []
    for _ in range(COLD_STARTS):
        wall, before = time.perf_counter(), os.times()
        done = subprocess.run([Path(sys.executable).with_name("inteso"), "check", *arguments], capture_output=True)
        after = os.times()
        if done.returncode > 1 or done.stderr:
            sys.exit(done.stderr.decode())
        walls.append(time.perf_counter() - wall)
        cpus.append(after.children_user + after.children_system - before.children_user - before.children_system)
    print(f"{name}: {median(walls):.2f} s ({median(cpus):.2f} s of CPU), median of {COLD_STARTS}")


def main() -> None:
    checker = Checker(LINE)
    procedures, places = checker.book.procedures.values(), checker.book.places.names
    with TemporaryDirectory() as folder:
        throughput("Forms and formulas", checker, written(Path(folder), [p for p in procedures if not p.coded], places))
        coded = written(Path(folder), [p for p in procedures if p.coded], places)
        throughput("Coded procedures", Checker(LINE), coded)
        cold_start("Cold start", coded[0])
        cold_start("Cold start with a line", coded[0], "--line", LINE)


if __name__ == "__main__":
    main()
