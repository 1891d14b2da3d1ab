"""`inteso rejudge`: judges logged calls again, and prints what changed."""

import sys
from dataclasses import asdict
from datetime import date
from pathlib import Path

import click

from assistant.cli.records.log import period_options
from assistant.cli.shared import common
from assistant.cli.shared.common import ALL_WELL, BAD_INPUT, FLAGGED, complain, print_json, printable
from assistant.desk.audit import rejudging_comparison
from assistant.desk.audit.rejudging_comparison import Change, Rejudged, stored_calls
from assistant.desk.checking import Checker
from assistant.logbook.errors import LogbookError
from assistant.logbook.queries.exchanges import Filter
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError


@click.command()
@common.home_option
@click.option("--train", metavar="N", help="Only this train's calls.")
@period_options
@click.option("--drills", is_flag=True, help="Drills in place of service.")
@click.option("--listen", is_flag=True, help="Recognise the audio again. --engine and --model imply it.")
@common.line_option
@common.phrasebook_option
@common.engine_option
@common.model_option
@common.json_option
def rejudge(
    home: Path,
    train: str | None,
    since: date | None,
    until: date | None,
    drills: bool,
    listen: bool,
    line_file: Path | None,
    phrasebooks: tuple[Path, ...],
    engine: str | None,
    model: Path | None,
    as_json: bool,
) -> None:
    """Judge stored calls again, with today's phrasebook or another engine, and say what changed. Logs nothing."""
    checker, listen = Checker(line_file, phrasebooks, engine, model), bool(listen or engine or model)
    counts = dict.fromkeys(("Judged again", "Heard again", "Changed", "Of another line", "Failed"), 0)
    with Logbook.open(home) as logbook:
        for call in stored_calls(logbook, Filter(drills, train=train, since=since, until=until)):
            try:
                result = rejudging_comparison.rejudge(logbook, checker, call, listen=listen)
            except LogbookError:
                raise
            except InputError as error:
                counts["Failed"] += 1
                complain(f"call {call}: {error}")
                if as_json:
                    print_json({"call": call, "error": str(error)})
                continue
            if result is None:
                counts["Of another line"] += 1
                continue
            counts["Judged again"] += 1
            counts["Heard again"] += result.heard_again
            counts["Changed"] += bool(result.changes)
            (_print_json if as_json else _print_changes)(result)
    shown = (f"{name}: {count}." for name, count in counts.items() if count or name in ("Judged again", "Changed"))
    click.echo(" ".join(shown), err=as_json)
    sys.exit(BAD_INPUT if counts["Failed"] else FLAGGED if counts["Changed"] else ALL_WELL)


def _print_json(result: Rejudged) -> None:
    print_json(
        {
            "call": result.call,
            "source": result.before.call.source,
            "heard_again": result.heard_again,
            "changes": [asdict(change) for change in result.changes],
            "reviews": result.reviews,
            "before": result.before.to_json(),
            "after": result.after.to_json(),
        }
    )


def _print_changes(result: Rejudged) -> None:
    if result.changes:
        click.secho(printable(f"Call {result.call}, {result.before.call.source}"), bold=True)
    for change in result.changes:
        click.echo(printable(f"  {_line(change, result)}"))


def _line(change: Change, result: Rejudged) -> str:
    subject = " ".join(
        filter(None, (f"{result.call}.{change.position}" if change.position else None, change.what, change.name))
    )
    review = result.reviews.get(change.position or 0) if change.what in ("verdict", "exchange") else None
    note = f" (a trainer said {review})" if review else ""
    return f"{subject}: {change.before or 'none'} -> {change.after or 'none'}{note}"
