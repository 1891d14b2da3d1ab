"""The options, progress bar and error reports of the commands that process many calls."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import click

from assistant.cli.shared.common import complain, print_json
from phrasebook.user_input import InputError

_Result = TypeVar("_Result")

jobs_option = click.option(
    "--jobs", type=click.IntRange(1), help="How many calls to check at once. By default, one a core."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask scheduler, to spread recognition over its cluster."
)


def with_progress(results: Iterable[_Result], total: int, doing: str = "Checking") -> Iterator[_Result]:
    """Shows a bar on standard error, if that is a terminal, while the next result is awaited."""
    if not sys.stderr.isatty():
        yield from results
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn

    columns = (SpinnerColumn("line"), *Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task(doing, total=total)
        for result in results:
            bar.advance(task)
            bar.stop()  # The caller prints on a clean line.
            yield result
            bar.start()


def tell_skipped(path: Path, reason: str) -> None:
    complain(f"{click.format_filename(path)}: skipped, {reason}")


def failure(path: Path, error: InputError) -> dict[str, str]:
    return {"source": str(path), "error": str(error)}


def refuse(path: Path, error: InputError, as_json: bool) -> None:
    # A file's name need not be valid Unicode, and JSON must be.
    shown = {key: click.format_filename(text) for key, text in failure(path, error).items()}
    complain(shown["error"])
    if as_json:
        print_json(shown)
