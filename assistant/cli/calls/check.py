"""`inteso check`: judges recordings and transcripts, and logs nothing."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import click

from assistant.cli.calls.resumable_results_file import open_results
from assistant.cli.calls.terminal_report import Tally, show_report
from assistant.cli.shared import batch_options, common
from assistant.cli.shared.common import ALL_WELL, BAD_INPUT, FLAGGED, PATH
from assistant.cli.shared.output_files import write_text
from assistant.desk.checking import Checker
from assistant.desk.intake.call_file_discovery import Skip, find_files
from assistant.desk.intake.parallel_checking import check_all
from assistant.readback.report import Report
from assistant.speech.audio.file_name_conventions import legs_of
from phrasebook.user_input import InputError


@click.command()
@click.argument("calls", metavar="CALL...", type=PATH, nargs=-1, required=True)
@common.line_option
@common.json_option
@common.phrasebook_option
@common.engine_option
@common.model_option
@click.option("--forms", type=PATH, metavar="DIR", help="Write each exchange there as its filled form, in HTML.")
@batch_options.jobs_option
@batch_options.scheduler_option
@click.option("--resume", type=PATH, metavar="FILE", help="Append each JSON result to it, and skip the calls it holds.")
def check(
    calls: tuple[Path, ...],
    line_file: Path | None,
    as_json: bool,
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
    forms: Path | None,
    jobs: int | None,
    scheduler: str | None,
    resume: Path | None,
) -> None:
    """Judge the readbacks in recordings, transcripts, or folders of them. Nothing is logged."""
    checker, tally = Checker(line_file, phrasebooks, engine, model), Tally()

    def is_results(file: Path) -> bool:
        return resume is not None and file not in calls and file.resolve() == resume.resolve()

    def skip(file: Path, reason: str) -> None:
        if not is_results(file):
            tally.skipped += 1
            batch_options.tell_skipped(file, reason)

    files = [file for file in _find_calls(calls, skip) if not is_results(file)]
    sheets = _Sheets(forms, files, checker) if forms else None
    with ExitStack() as stack:
        results = stack.enter_context(open_results(resume)) if resume else None
        due = []
        for file in files:
            if results and (flagged := results.flagged(file)) is not None:
                tally.add_earlier(flagged)
            else:
                due.append(file)
        for path, result in batch_options.with_progress(check_all(checker, due, jobs, scheduler), len(due)):
            tally.add(result)
            if sheets and isinstance(result, Report):
                sheets.write(path, result)
            if results:
                results.add(result.to_json() if isinstance(result, Report) else batch_options.failure(path, result))
            _tell(path, result, as_json)
    if not as_json and (len(files) > 1 or tally.earlier or tally.skipped):
        click.echo(f"\n{tally}")
    click.get_current_context().exit(BAD_INPUT if tally.unread else FLAGGED if tally.flagged else ALL_WELL)


def _find_calls(paths: tuple[Path, ...], skip: Skip) -> Iterator[Path]:
    for file in find_files(paths, skip):
        if _is_asterisk_list(file) and file not in paths:
            skip(file, "Asterisk's list of calls")
        else:
            yield file


def _is_asterisk_list(file: Path) -> bool:
    if file.suffix != ".csv":
        return False
    from assistant.desk.intake.recorders.asterisk_call_list import is_master_file  # Other calls need not wait for this.

    return is_master_file(file)


def _tell(path: Path, result: Report | InputError, as_json: bool) -> None:
    legs = [click.format_filename(leg) for leg in legs_of(path)]
    if isinstance(result, InputError):
        batch_options.refuse(path, result, as_json)
    elif as_json:
        common.print_json(
            result.to_json() | {"source": click.format_filename(path)} | ({"legs": legs} if legs[1:] else {})
        )
    else:
        show_report(replace(result, call=replace(result.call, source=" + ".join(legs))))


class _Sheets:
    """Writes the filled forms, named after their calls. Calls that share a name are numbered in the order given."""

    def __init__(self, folder: Path, files: list[Path], checker: Checker) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._procedures = folder, checker.book.procedures
        self._names: dict[Path, str] = {}
        seen: Counter[str] = Counter()
        for file in dict.fromkeys(files):
            name = _safe(file.stem)
            seen[name.casefold()] += 1
            self._names[file] = name if (count := seen[name.casefold()]) == 1 else f"{name}~{count}"

    def write(self, path: Path, report: Report) -> None:
        from assistant.paper.forms import render_form  # Jinja2 would slow every other start.

        for number, exchange in enumerate(report.exchanges, 1):
            page = render_form(exchange, self._procedures[exchange.procedure])
            write_text(self._folder / f"{self._names[path]}-{number}-{_safe(exchange.procedure)}.html", page)


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name)[:80]
