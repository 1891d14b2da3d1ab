"""`inteso demo`: shows the whole product on the bundled recordings."""

import json
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import mkdtemp

import click

from assistant.cli.calls.demo_fortnight import invent_fortnight
from assistant.cli.calls.demo_telephone import run_demo_telephone
from assistant.cli.calls.terminal_report import show_report
from assistant.cli.records.trace import print_story
from assistant.cli.shared import batch_options, common
from assistant.cli.shared.service_runner import until_stopped
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.alarms.train_history import is_flagged, trace
from assistant.desk.audit.evidence_export import write_report
from assistant.desk.checking import Checker
from assistant.desk.health import Health
from assistant.desk.intake.call_logging import CallRecorder, file_key
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.parallel_checking import check_all
from assistant.desk.staff.enrolment import invite
from assistant.desk.telephone.active_calls import ActiveCalls
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.people import Role
from assistant.logbook.store import Logbook
from assistant.readback.report import Report
from assistant.review.server import serve_pages
from assistant.trackside.line import load_line
from assistant.trackside.simulator import DEFAULT_START, simulate
from phrasebook.user_input import InputError

RECORDINGS = Path(str(files("recordings")))
LIVE_CALL = "wrong-side.ogg"
SCENARIO, TRAIN = "selective-alarm", "3712"

# Each call, with the hour and minute at which it is logged on the simulator's day.
READBACKS = {"good.ogg": (9, 10), "wrong-side.ogg": (9, 40), "missing-item.ogg": (10, 15)}
ALARM_CALLS = {"rtb-a.ogg": (6, 24), "rtb-b.ogg": (6, 41), "restart.ogg": (6, 43)}

_CAPTIONS = {
    "good.ogg": "The driver repeats the whole order.",
    "wrong-side.ogg": "The dispatcher says the left track, and the driver repeats the right.",
    "missing-item.ogg": "The driver leaves out the date.",
}


@click.command()
@click.option("--serve", is_flag=True, help="Then serve the review pages on an invented fortnight, until interrupted.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="For --serve. By default, any free one.")
@click.option(
    "--output", "-o", type=common.PATH, help="Where to make the demo's folder. By default, the temporary one."
)
@common.engine_option
@common.model_option
def demo(serve: bool, port: int, output: Path | None, engine: str | None, model: Path | None) -> None:
    """Show the whole product on the bundled recordings. It needs no token or network, and has its own logbook."""
    line = load_line(RECORDINGS / "lines" / "conventional.toml")
    checker = Checker(line, (), engine, model)
    _say(
        f"Inteso checks the readbacks of recorded railway calls. These are on a sample line, {line.name}, and are"
        f" heard on this machine by {checker.listener.model.folder.name}. The speech is synthetic, and the names"
        " are invented."
    )
    if output:
        output.mkdir(parents=True, exist_ok=True)
    folder = Path(mkdtemp(prefix="inteso-demo-", dir=output)).absolute()
    with Logbook.open(folder, create=True) as logbook:
        _heading("1. Three readbacks")
        reports = {}
        for name, report in _recorded(logbook, checker, READBACKS):
            click.secho(_CAPTIONS[name], italic=True)
            show_report(report)
            click.echo("", nl=not report.flagged)
            reports[name] = report

        _heading("2. A hot-axle-box alarm, from detector to restart", gap=False)
        _say(
            f"A simulated detector stops train {TRAIN}. The dispatcher dictates part A of form M40 RTB, the driver"
            " inspects the train and dictates part B, and the train restarts."
        )
        EventRecorder(logbook, line).take(simulate(line, scenario=SCENARIO))
        click.echo()
        for name, report in _recorded(logbook, checker, ALARM_CALLS):
            show_report(report)
            reports[name] = report
        _say("\nThe logbook ties each call to the alarm that caused it:\n")
        print_story(TRAIN, steps := trace(logbook, TRAIN, [DEFAULT_START.date()]))

        _heading("3. The evidence")
        page = write_report(logbook, Lines(checker), TRAIN, folder / "report")
        _say("A report with the audio, the filled forms and their proof, which opens offline in a browser:")
        click.echo(f"\n  {click.format_filename(page)}\n")
        trainer = invite(logbook, "Istruttore di prova", Role.TRAINER) if serve else None
        if trainer:
            _heading("4. The review pages", gap=False)
            _say("Adding an invented fortnight on two lines: its people, calls, alarms and reviews are all made up.")
            lines = Lines(checker, Checker(RECORDINGS / "lines" / "high-speed.toml", (), engine, model))
            invent_fortnight(logbook, lines, trainer.person.id)

    unexpected = [*surprises(reports), *(["the trace has an open finding"] if any(map(is_flagged, steps)) else [])]
    for surprise in unexpected:
        common.complain(surprise)
    if trainer:
        _serve(folder, lines, port, trainer.code)
    else:
        inteso = "inteso" if shutil.which("inteso") else shlex.quote(sys.argv[0])
        click.echo(f"Next: {inteso} log --home {shlex.quote(click.format_filename(folder))}")
        click.echo(f"      {inteso} demo --serve    # the trainers' review pages")
    click.get_current_context().exit(common.FLAGGED if unexpected else common.ALL_WELL)


def _recorded(logbook: Logbook, checker: Checker, calls: Mapping[str, tuple[int, int]]) -> Iterator[tuple[str, Report]]:
    recorder = CallRecorder.using(logbook, checker)
    # Use one process: for so few calls, loading the model once is quicker.
    results = check_all(checker, [RECORDINGS / "calls" / name for name in calls], jobs=1)
    for path, result in batch_options.with_progress(results, len(calls), "Listening"):
        if isinstance(result, InputError):
            raise result
        hour, minute = calls[path.name]
        report = replace(result, call=replace(result.call, source=path.name))
        recorder.record_file(
            path, file_key(path), report, Circumstances(DEFAULT_START.replace(hour=hour, minute=minute))
        )
        yield path.name, report


def surprises(reports: Mapping[str, Report]) -> Iterator[str]:
    labels = map(json.loads, (RECORDINGS / "labels.jsonl").read_text("utf-8").splitlines())
    expected = {label["file"]: f"{label['procedure']} {label['verdict']}" for label in labels}
    for name, report in reports.items():
        found = ", ".join(f"{exchange.procedure} {exchange.verdict}" for exchange in report.exchanges)
        if found != expected[f"calls/{name}"]:
            yield f"{name} should be {expected[f'calls/{name}']}, but was heard as {found or 'no exchange'}"


def _serve(home: Path, lines: Lines, port: int, code: str) -> None:
    def announce(address: str) -> None:
        click.echo(f"\nOpen {address} and sign in with the code {code}. Ctrl-C stops.")
        click.echo("On the page «Banco», watch a wrong readback being caught on the telephone.")

    board, health = ActiveCalls(), Health()
    pages = partial(serve_pages, home, lines, port=port, health=health, board=board, invented=True, ready=announce)
    until_stopped(pages, partial(run_demo_telephone, home, lines, RECORDINGS / "calls" / LIVE_CALL, board, health))


def _heading(text: str, gap: bool = True) -> None:
    click.secho("\n" * gap + f"{text}\n{'-' * len(text)}", bold=True)


def _say(text: str) -> None:
    click.echo("\n".join(textwrap.fill(paragraph, 80) for paragraph in text.split("\n")))
