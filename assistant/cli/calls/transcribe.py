"""`inteso transcribe`: prints the words of recordings, with no verdict."""

from collections.abc import Iterator
from pathlib import Path

import click

from assistant.cli.shared import batch_options, common
from assistant.cli.shared.common import ALL_WELL, BAD_INPUT, FLAGGED, printable
from assistant.desk.checking import Checker
from assistant.desk.intake.call_file_discovery import find_files
from assistant.readback.call import Call
from phrasebook.user_input import InputError


@click.command()
@click.argument("paths", metavar="AUDIO...", type=common.PATH, nargs=-1, required=True)
@common.json_option
@common.engine_option
@common.model_option
@common.line_option
def transcribe(
    paths: tuple[Path, ...], as_json: bool, engine: str | None, model: Path | None, line_file: Path | None
) -> None:
    """Print the words of recordings, turn by turn, with no verdict."""
    checker, status = Checker(line_file, (), engine, model), ALL_WELL
    files = list(find_files(paths, batch_options.tell_skipped))
    for path, heard in batch_options.with_progress(_hear_all(checker, files), len(files), "Transcribing"):
        if isinstance(heard, InputError):
            status = BAD_INPUT
            batch_options.refuse(path, heard, as_json)
        else:
            status = max(status, FLAGGED if heard.damage else ALL_WELL)
            (_print_json if as_json else _print_turns)(click.format_filename(path), heard)
    click.get_current_context().exit(status)


def _hear_all(checker: Checker, files: list[Path]) -> Iterator[tuple[Path, Call | InputError]]:
    for path in files:
        try:
            yield path, checker.hear(path)
        except InputError as error:
            yield path, error


def _print_json(source: str, call: Call) -> None:
    words = {"text": " ".join(turn.text for turn in call.turns), "turns": [turn.to_json() for turn in call.turns]}
    about = {"seconds": call.seconds, "damage": call.damage, "engine": call.engine, "model": call.model}
    common.print_json({"source": source, **words, **about})


def _print_turns(source: str, call: Call) -> None:
    click.secho(printable(source), bold=True)
    for turn in call.turns:
        start = "" if turn.start is None else f"[{int(turn.start) // 60:02}:{int(turn.start) % 60:02}] "
        speaker = f"{turn.speaker.upper()}: " if turn.speaker else ""
        click.echo(printable(f"  {start}{speaker}{turn.text}"))
    if not call.turns:
        click.echo("  (no speech)")
    if call.damage:
        click.echo(printable(f"  The recording is not whole: {call.damage}."))
