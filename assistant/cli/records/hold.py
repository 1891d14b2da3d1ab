"""`inteso hold`: places, releases and lists legal holds."""

import sys
from datetime import date
from pathlib import Path

import click

from assistant.cli.records.log import alarm_entry, period_options
from assistant.cli.shared.common import by_option, complain, home_option, json_option, print_json, printable
from assistant.desk.privacy.holds import place_hold, release_hold
from assistant.desk.privacy.requester_and_reason import Request
from assistant.logbook import clock
from assistant.logbook.queries.holds import HoldScope, active_holds
from assistant.logbook.queries.people import person_name
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.logbook.store import Logbook

_ENTRY = click.IntRange(1, sys.maxsize)


@click.command()
@home_option
@click.option("--call", type=_ENTRY, metavar="ID", help="A call, by its entry.")
@click.option("--train", metavar="N", help="A train: on every day, unless days are given.")
@click.option(
    "--alarm", metavar="EVENT", help="An alarm, by its id in the feed. --train and days tell namesakes apart."
)
@period_options
@click.option("--release", type=_ENTRY, metavar="HOLD", help="End this hold.")
@click.option("--reason", metavar="TEXT", help="Why it is placed or released.")
@by_option
@json_option
def hold(
    home: Path,
    call: int | None,
    train: str | None,
    alarm: str | None,
    since: date | None,
    until: date | None,
    release: int | None,
    reason: str | None,
    by: str,
    as_json: bool,
) -> None:
    """Place or release a legal hold, which stops expiry and erasure; then list those that stand."""
    places = any((call, train, alarm, since, until))
    if places and release:
        raise click.UsageError("place a hold or --release one, not both")
    if (reason is not None) != bool(places or release):
        raise click.UsageError("give a --reason, with --release or with what is to be held")
    with Logbook.open(home) as logbook:
        if release:
            release_hold(logbook, release, Request(reason or "", by=by))
        elif places:
            scope = HoldScope(call, None, train and train.strip(), since, until)
            if alarm:
                scope = HoldScope(call, alarm_entry(logbook, alarm, scope.train, since, until))
            place_hold(logbook, scope, Request(reason or "", by=by))
            if scope.train and not latest_days(logbook, scope.train, 1):
                complain(f"no call or event is logged yet for train {scope.train}; check its number")
        holds = active_holds(logbook)
        for one in holds:
            who, at, given = (
                person_name(logbook, one.actor) if one.actor else one.by,
                clock.local(one.at),
                one.scope.to_json(),
            )
            if as_json:
                print_json(
                    {
                        "hold": one.entry,
                        "at": at.isoformat(timespec="seconds"),
                        "by": who,
                        "reason": one.reason,
                        **given,
                    }
                )
            else:
                what = ", ".join(f"{name} {value}" for name, value in given.items())
                click.echo(printable(f"{at:%Y-%m-%d %H:%M}  {one.entry:<8} {what}  {who}: {one.reason}"))
    if not holds and not as_json:
        click.echo("No hold stands.")
