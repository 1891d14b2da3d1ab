"""`inteso register`."""

from datetime import date
from pathlib import Path

import click

from assistant.cli.records.log import day_option, period_options
from assistant.cli.shared.common import PATH, home_option
from assistant.cli.shared.output_files import write_text
from assistant.desk.audit import registers
from assistant.logbook.queries.train_days import latest_days
from assistant.logbook.store import Logbook
from assistant.paper.registers import Pilotage
from phrasebook.user_input import InputError

output_option = click.option("--output", "-o", type=PATH, help="The HTML file to write. By default, standard output.")


@click.group()
def register() -> None:
    """Fill a paper register from the logbook, as an A4 page to print."""


@register.command()
@click.argument("detector")
@home_option
@period_options
@output_option
def m125(detector: str, home: Path, since: date | None, until: date | None, output: Path | None) -> None:
    """The M125 RTB of a detector: its alarms, their outcome, and its outages."""
    with Logbook.open(home) as logbook:
        _write(registers.m125(logbook, detector, since, until), output)


@register.command()
@home_option
@period_options
@output_option
def m100b(home: Path, since: date | None, until: date | None, output: Path | None) -> None:
    """The M100b: numbered messages, in order of time."""
    with Logbook.open(home) as logbook:
        _write(registers.m100b(logbook, since, until), output)


@register.command()
@click.argument("train")
@home_option
@day_option("--date", "day", "The train's service day. By default, its last in the logbook.")
@output_option
def riepilogo(train: str, home: Path, day: date | None, output: Path | None) -> None:
    """The Riepilogo of a train's prescriptions."""
    with Logbook.open(home) as logbook:
        if not (days := [day] if day else latest_days(logbook, train, 1)):
            raise InputError(f"no call or event is logged for train {train}; give its day with --date")
        _write(registers.riepilogo(logbook, train, days[0]), output)


@register.command()
@click.argument("train")
@home_option
@day_option("--date", "day", "The train's service day.", required=True)
@click.option("--km", required=True, help="Where the train was piloted.")
@click.option("--between", nargs=2, required=True, metavar="STATION STATION", help="The stations on either side.")
@click.option("--pilot", required=True, metavar="NAME", help="Who piloted it.")
@click.option("--number", help="The form's number.")
def pilotage(
    train: str, home: Path, day: date, km: str, between: tuple[str, str], pilot: str, number: str | None
) -> None:
    """Log a form L. 249, which then appears in the train's Riepilogo."""
    with Logbook.open(home, create=True) as logbook:
        entry = registers.record_pilotage(logbook, train, day, Pilotage(km, between, pilot, number))
    click.echo(f"Logged as entry {entry}.")


def _write(page: str, output: Path | None) -> None:
    if output is None:
        click.echo(page.encode())
    else:
        write_text(output, page)
