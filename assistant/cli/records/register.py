"""`inteso register`: fills the paper registers from the logbook."""

import sys
from datetime import date
from pathlib import Path

import click

from assistant.cli.records.log import day_option, period_options
from assistant.cli.shared.common import PATH, home_option
from assistant.cli.shared.output_files import write_text
from assistant.desk.audit import pilotage_form_logging, registers
from assistant.logbook import clock
from assistant.logbook.store import Logbook
from assistant.paper.registers import Pilotage
from assistant.trackside.events import service_day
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
        _write(registers.riepilogo(logbook, train, day), output)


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
    if day > service_day(clock.now()):
        raise click.BadParameter("that day has not come yet", param_hint="--date")
    with Logbook.open(home, create=True) as logbook:
        entry = pilotage_form_logging.record_pilotage(logbook, train, day, Pilotage(km, between, pilot, number))
    click.echo(f"Logged as entry {entry}.")


@register.command()
@click.argument("entry", type=click.IntRange(1, sys.maxsize))
@home_option
@click.option("--reason", default="", help="Why, for the logbook.")
def withdraw_pilotage(entry: int, home: Path, reason: str) -> None:
    """Take a form L. 249 that was logged by mistake out of the Riepilogo."""
    with Logbook.open(home) as logbook:
        if not pilotage_form_logging.withdraw_pilotage(logbook, entry, reason):
            latest = [
                f"{one.entry} (train {one.train}, {one.day})"
                for one in pilotage_form_logging.active_pilotages(logbook)[-10:]
            ]
            raise InputError(
                f"entry {entry} is no form L. 249 that stands; the latest are: {', '.join(latest) or 'none'}"
            )
    click.echo(f"Withdrew entry {entry}.")


def _write(page: str, output: Path | None) -> None:
    if output is None:
        click.echo(page.encode())
    else:
        write_text(output, page)
