"""How well, and how fast, Inteso judges synthetic calls: `python -m benchmarks.speech [--part calibration]`."""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import time
import wave
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import cycle, takewhile
from pathlib import Path

import numpy as np

from assistant.desk.checking import Checker
from assistant.desk.intake.parallel_checking import check_all
from assistant.readback.report import Report, Verdict
from assistant.speech.acoustic import catalogue
from assistant.speech.audio.recording import read_samples
from assistant.speech.audio.samples import RATE
from benchmarks import plain_whisper
from benchmarks.synthetic_calls import LINE, PARTS, Label, labels
from recordings.voices import WORK

FLAGS = (Verdict.MISMATCH, Verdict.INCOMPLETE, Verdict.UNANSWERED)
NOTE = LINE.parent.parent / "notes" / "order.ogg"
SPEED_CALLS = 24
HOUR = 3600

Result = tuple[Label, Report]


def share(count: int, total: int) -> str:
    """Formats a count as a percentage, with Wilson's 95% interval."""
    if not total:
        return "-"
    z, p = 1.96, count / total
    centre, half = p + z * z / (2 * total), z * math.sqrt(p * (1 - p) / total + z * z / (4 * total * total))
    low, high = (max(0, 100 * (centre + sign * half) / (1 + z * z / total)) for sign in (-1, 1))
    return f"{count}/{total}, {100 * p:.1f}% ({low:.1f}–{high:.1f})"


def row(name: str, results: list[Result]) -> str:
    n: Counter[str] = Counter()
    for label, report in results:
        verdicts = [exchange.verdict for exchange in report.exchanges]
        kind = "faulty" if label.fault else "good"
        outcome = "flagged" if any(verdict in FLAGS for verdict in verdicts) else "uncertain"
        outcome = "complete" if verdicts and verdicts[-1] == Verdict.COMPLETE else outcome
        wrong_train = outcome == "complete" and report.exchanges[-1].sent("train") != label.train
        n.update([kind, f"{kind} {outcome}", outcome, *["wrong train"] * wrong_train])
    cells = [
        share(n["faulty complete"], n["faulty"]),
        share(n["faulty flagged"], n["faulty"]),
        share(n["good flagged"], n["good"]),
        share(n["good complete"], n["good"]),
        share(n["uncertain"], len(results)),
    ]
    return f"| {name} | {' | '.join(cells)} | {n['wrong train']} |"


def reports_of(checker: Checker, files: list[Path]) -> Iterator[Report]:
    for _, report in check_all(checker, files):
        if not isinstance(report, Report):
            raise report
        yield report


def accuracy(checker: Checker, part: str, first: int | None) -> None:
    calls = labels(part, first)
    results: list[Result] = []
    with (WORK / part / "reports.jsonl").open("w") as kept:
        for label, report in zip(calls, reports_of(checker, [WORK / part / c.file for c in calls]), strict=True):
            results.append((label, report))
            print(json.dumps(report.to_json()), file=kept, flush=True)
    print("| Calls | False completes | Faults flagged | False alarms | Good complete | Uncertain | Wrong train |")
    print("|---" * 7 + "|")
    groups: dict[str, Callable[[Label], bool]] = {
        "All": lambda _: True,
        "Voice note, GSM and AMR": lambda c: "cab" not in c.channel,
    }
    for name, belongs in groups.items():
        print(row(name, [result for result in results if belongs(result[0])]))
    for field in ("channel", "talk", "fault"):
        for value in sorted({getattr(label, field) for label in calls} - {None}):
            print(row(f"{field}: {value}", [result for result in results if getattr(result[0], field) == value]))


def speed(checker: Checker, files: list[Path]) -> None:
    """Times Inteso against plain faster-whisper.

    Both load their model inside the time, and may use every core. faster-whisper is given samples, because it fails on
    AMR.
    """
    compared = plain_whisper.nearest_to(checker.listener.model)
    recordings = [read_samples(file) for file in files]
    audio = sum(map(len, recordings)) / RATE
    started = time.perf_counter()
    list(reports_of(checker, files))
    ours = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    started = time.perf_counter()
    baseline = plain_whisper.load(compared)
    for samples in recordings:
        list(baseline.transcribe(samples, language="it")[0])
    theirs = time.perf_counter() - started
    print(f"{len(files)} calls, {audio:.0f} s of audio. Time ÷ audio: check {ours / audio:.3f}, ", end="")
    print(
        f"plain {compared.name} {theirs / audio:.3f}; {theirs / ours:.1f} times as fast. Largest worker: {peak:.0f} MB."
    )
    times = []
    for _ in range(6):
        started = time.perf_counter()
        seconds = checker.check_file(NOTE).call.seconds
        times.append(time.perf_counter() - started)
    print(f"A voice note of {seconds} s, model warm: {sorted(times[1:])[2]:.2f} s (median of 5).")


def memory(checker: Checker, files: list[Path]) -> None:
    """Measures the peak memory of `inteso check`, in a process of its own, on an hour of calls in one file."""
    with wave.open(str(hour := WORK / "hour.wav"), "wb") as sound:
        sound.setparams((1, 2, RATE, 0, "NONE", ""))
        for file in takewhile(lambda _: sound.getnframes() < HOUR * RATE, cycle(files)):
            sound.writeframes((np.pad(read_samples(file), (0, 5 * RATE)).clip(-1, 1) * 32767).astype("<i2").tobytes())
    options: list[str | Path] = ["--line", LINE, "--model", checker.listener.model.folder, "--jobs", "1", "--json"]
    command = subprocess.Popen(
        [Path(sys.executable).with_name("inteso"), "check", hour, *options], stdout=subprocess.PIPE
    )
    assert command.stdout
    exchanges = json.loads(command.stdout.read())["exchanges"]
    usage = os.wait4(command.pid, 0)[2]
    print(f"An hour in one file: {len(exchanges)} exchanges, {usage.ru_maxrss / 1024:.0f} MB at most.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, default="report")
    parser.add_argument("--only", choices=["accuracy", "speed", "memory"])
    parser.add_argument("--about", type=int, metavar="N", help="check only N calls, drawn at random")
    parser.add_argument("--model", type=Path, default=Path(catalogue.DEFAULT))
    options = parser.parse_args()
    checker = Checker(LINE, model=options.model)
    files = [WORK / options.part / call.file for call in labels(options.part, SPEED_CALLS)]
    if options.only in (None, "memory"):
        memory(checker, files)
    if options.only in (None, "speed"):
        speed(checker, files)
    if options.only in (None, "accuracy"):
        accuracy(checker, options.part, options.about)


if __name__ == "__main__":
    main()
