"""`inteso calibrate`: fits a speech model's confidence to a railway's own calls."""

from collections import Counter
from pathlib import Path

import click
from rich.console import Console
from rich.table import Table

from assistant.cli.shared import batch_options, common
from assistant.desk import speech_calibration
from assistant.desk.checking import Checker
from assistant.logbook.store import Logbook

_ROWS = {
    "Words that are sure": ("sure", "words"),
    "Sure words that are wrong": ("sure_and_wrong", "sure"),
    "Faulty calls that are complete": ("false_completes", "faulty"),
    "Faulty calls that are flagged": ("faulty_flagged", "faulty"),
    "Good calls that are complete": ("good_passed", "good"),
    "Good calls that are flagged": ("false_alarms", "good"),
}


@click.command()
@click.argument("folder", type=common.PATH, required=False)
@click.option("--save", is_flag=True, help="Use the new calibration from now on. Without this, nothing changes.")
@common.home_option
@common.line_option
@common.phrasebook_option
@common.engine_option
@common.model_option
@common.json_option
def calibrate(
    folder: Path | None,
    save: bool,
    home: Path,
    line_file: Path | None,
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
    as_json: bool,
) -> None:
    """Fit a speech model's confidence to your own calls, and show the figures before and after.

    The calls are those of FOLDER, which holds a labels.jsonl, or else the logbook's reviewed recordings.
    """
    checker = Checker(line_file, phrasebooks, engine, model)
    if folder:
        labels = list(speech_calibration.labelled_folder(folder))
    else:
        with Logbook.open(home) as logbook:
            labels = list(speech_calibration.reviewed_calls(logbook, checker))
    speech_calibration.require_enough(labels)
    calls = list(
        batch_options.with_progress(
            (speech_calibration.decode(checker, one) for one in labels), len(labels), "Listening"
        )
    )
    before = speech_calibration.figures(checker, calls, checker.listener.calibration)
    after = speech_calibration.held_out_figures(checker, calls)
    saved = speech_calibration.save(checker, speech_calibration.fitted(checker, calls)) if save else None
    name = checker.listener.model.name
    if as_json:
        common.print_json(
            {"model": name, "calls": len(calls), "before": before, "after": after, "saved": saved and str(saved)}
        )
        return
    table = Table(f"{name}, {len(calls)} calls", "Before", "After, held out", box=None)
    for title, keys in _ROWS.items():
        table.add_row(title, _share(before, *keys), _share(after, *keys))
    Console(markup=False).print(table)
    if after["false_completes"] > before["false_completes"]:
        click.echo("Warning: the new calibration calls more faulty calls complete.")
    click.echo(f"Saved as {saved}. Delete it to go back." if saved else "Nothing was changed. Add --save to keep it.")


def _share(figures: Counter[str], part: str, whole: str) -> str:
    return f"{figures[part]} of {figures[whole]} ({figures[part] / figures[whole]:.1%})" if figures[whole] else "-"
