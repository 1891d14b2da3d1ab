"""Calls played live to a running service: `python -m benchmarks.telephone calls FOLDER`, or `… load`.

A folder has recordings, and a `labels.jsonl` whose lines give `file`, `verdict` and, with `--lines`, `line`.
"""

import asyncio
import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click
import numpy as np

from assistant.desk.checking import Checker
from assistant.desk.intake.parallel_checking import check_all
from assistant.desk.staff.enrolment import add_person
from assistant.desk.telephone.monitored_call import SOURCE
from assistant.desk.telephone.service import FOLDER
from assistant.logbook.queries.exchanges import current_call
from assistant.logbook.queries.people import Role, assignment_of
from assistant.logbook.store import Logbook
from assistant.readback.report import Report, Verdict
from assistant.speech.audio.recording import read_samples
from assistant.telephone import journal
from assistant.telephone.call_from_journal import ReceivedCall
from assistant.telephone.codecs import CODECS
from assistant.telephone.settings import Address
from assistant.telephone.siprec_client import DialOptions, dial, streams_of
from benchmarks.synthetic_calls import LINE

HOLD_SECONDS, FIRST_PORT = 4, 25_060
NOTES = LINE.parent.parent / "notes"


class Played(NamedTuple):
    file: Path
    line: Path
    is_good: bool


@contextmanager
def service(home: Path, lines: Sequence[Path]) -> Iterator[dict[Path, Address]]:
    addresses = {line: Address("127.0.0.1", FIRST_PORT + number) for number, line in enumerate(lines)}
    tables = (f"[[telephone]]\nlisten = '{at}'\nline = '{line.absolute()}'\n" for line, at in addresses.items())
    (config := home / "inteso.toml").write_text(f"home = '.'\n{''.join(tables)}")
    with subprocess.Popen([Path(sys.executable).with_name("inteso"), "run", config], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout and all(process.stdout.readline() for _ in lines)
            yield addresses
        finally:
            process.terminate()


def last_verdict(report: Report) -> str:
    return report.exchanges[-1].verdict if report.exchanges else "none"


def file_verdicts(calls: Sequence[Played]) -> dict[Path, str]:
    verdicts = {}
    for line in {call.line for call in calls}:
        for file, report in check_all(Checker(line), [call.file for call in calls if call.line == line]):
            verdicts[file] = last_verdict(report) if isinstance(report, Report) else "error"
    return verdicts


def play(calls: Sequence[Played], how: DialOptions, at_once: int) -> list[tuple[Played, Report, list[dict[str, Any]]]]:
    """Each with its logged report and its warnings. A made-up dispatcher for each call tells them apart."""
    streams = [streams_of(call.file) for call in calls]

    async def keep_dialling(numbers: Iterator[int], addresses: dict[Path, Address]) -> None:
        for number in numbers:
            own = replace(how, seed=(how.seed or 0) + number, parties=[journal.Joined(str(number + 1), "")])
            await dial(streams[number], addresses[calls[number].line], own)

    async def together(addresses: dict[Path, Address]) -> None:
        numbers = iter(range(len(calls)))
        await asyncio.gather(*(keep_dialling(numbers, addresses) for _ in range(at_once)))

    with TemporaryDirectory() as folder, Logbook.open(home := Path(folder), create=True) as logbook:
        by_person = {add_person(logbook, f"Prova {n}", Role.DCO, str(n)).id: call for n, call in enumerate(calls, 1)}
        with service(home, sorted({call.line for call in calls})) as addresses:
            asyncio.run(together(addresses))
            while any((home / FOLDER).iterdir()):
                time.sleep(1)
        results = []
        for entry in logbook.of_kind(SOURCE):
            logged, assignment = current_call(logbook, entry.body["call"]), assignment_of(logbook, entry.body["call"])
            assert logged and assignment
            results.append((by_person[assignment.body["dispatcher"]], logged[0], entry.body["warnings"]))
    return results


def delay_of(report: Report, warnings: Sequence[dict[str, Any]]) -> float | None:
    """From the readback's last word to the first warning."""
    exchange = report.exchanges[-1] if report.exchanges else None
    if not (warnings and exchange and exchange.reply_turns):
        return None
    return float(warnings[0]["second"] - (report.call.turns[exchange.reply_turns[-1]].end or 0))


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command("calls")
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option("--lines", type=click.Path(exists=True, path_type=Path), help="The folder of the line files.")
@click.option("--codec", type=click.Choice(list(CODECS)), default="PCMA", show_default=True)
@click.option("--loss", default=0.0, help="In percent.")
@click.option("--jitter", default=0.0, help="In milliseconds.")
@click.option("--at-once", default=3, show_default=True)
@click.option("--speed", default=1.0, help="Above 1, only the verdicts are measured.")
@click.option("--seed", default=0, help="For the loss and the jitter.")
@click.option("--list", "listed", is_flag=True, help="Print each call's verdict and warnings.")
@click.option("--compare", is_flag=True, help="Check the files too, and compare the verdicts.")
def calls_command(
    folder: Path,
    lines: Path | None,
    codec: str,
    loss: float,
    jitter: float,
    at_once: int,
    speed: float,
    seed: int,
    listed: bool,
    compare: bool,
) -> None:
    labels = [json.loads(row) for row in (folder / "labels.jsonl").read_text("utf-8").splitlines()]
    calls = [
        Played(folder / one["file"], lines / f"{one['line']}.toml" if lines else LINE, one["verdict"] == "complete")
        for one in labels
    ]
    results = play(
        calls,
        DialOptions(codec, loss=loss / 100, jitter=jitter / 1000, hold=HOLD_SECONDS, speed=speed, seed=seed),
        at_once,
    )
    for call, report, warnings in results if listed else []:
        given = [(one["verdict"], "live" if one["live"] else "after") for one in warnings]
        click.echo(f"{call.file.name} {last_verdict(report)} {given} {delay_of(report, warnings)}")
    click.echo(f"{len(results)} of {len(calls)} calls were logged.")
    verdicts = {call.file: last_verdict(report) for call, report, _ in results}
    _tell_verdicts("Live", calls, verdicts)
    if compare:
        _tell_verdicts("As files", calls, as_files := file_verdicts(calls))
        for file in sorted(as_files) if listed else []:
            click.echo(f"{file.name} as a file: {as_files[file]}")
        click.echo(f"The same verdict: {sum(as_files[file] == one for file, one in verdicts.items())}.")
    if speed == 1:
        for name, good in (("faulty", False), ("good", True)):
            own = [warnings for call, _, warnings in results if call.is_good == good]
            warned = sum(any(one["live"] for one in warnings) for warnings in own)
            click.echo(f"Warned before the hang-up: {warned} of {len(own)} {name} calls.")
        found = (delay_of(report, warnings) for call, report, warnings in results if not call.is_good)
        delays = [delay for delay in found if delay is not None]
        click.echo(
            f"Faulty calls, from the readback's last word to the warning: median {median(delays):.1f} s, ", nl=False
        )
        click.echo(
            f"95th percentile {quantiles(delays, n=20)[-1]:.1f} s; {sum(one < 0 for one in delays)} came before it."
        )


def _tell_verdicts(name: str, calls: Sequence[Played], verdicts: dict[Path, str]) -> None:
    good, faulty = ([verdicts.get(call.file) for call in calls if call.is_good == kind] for kind in (True, False))
    click.echo(f"{name}: {faulty.count(Verdict.COMPLETE)} false completes in {len(faulty)}; ", nl=False)
    click.echo(f"{good.count(Verdict.COMPLETE)} of {len(good)} good calls complete.")


@main.command()
@click.option("--calls", "count", default=50, show_default=True)
def load(count: int) -> None:
    """Calls of two G.711 streams, all at once, while recognition does what it can."""
    order, readback = (read_samples(NOTES / f"{name}.ogg") for name in ("order", "wrong-readback"))
    streams = np.tile(np.stack([np.pad(order, (0, len(readback))), np.pad(readback, (len(order), 0))]), 2)

    async def together(to: Address) -> int:
        return sum(await asyncio.gather(*(dial(streams, to, DialOptions("PCMA")) for _ in range(count))))

    with TemporaryDirectory() as folder, Logbook.open(home := Path(folder), create=True) as logbook:
        with service(home, [LINE]) as addresses:
            sent = asyncio.run(together(addresses[LINE]))
            time.sleep(1)
        journals = (journal.JournalReader(path) for path in (home / FOLDER).glob(f"*{journal.SUFFIX}"))
        packets = [sum(one.packets for one in ReceivedCall(own.new_records()).streams) for own in journals]
        packets += [sum(entry.body["packets"]) for entry in logbook.of_kind(SOURCE)]
    click.echo(f"{len(packets)} of {count} calls were recorded, with {sum(packets)} of {sent} packets.")


if __name__ == "__main__":
    main()
