"""`inteso log`, and the output formats and options that the logbook's commands share."""

from collections.abc import Callable
from datetime import date, datetime
from functools import wraps
from pathlib import Path
from typing import Any

import click

from assistant.cli.shared.common import Command, complain, home_option, json_option, print_json, printable
from assistant.desk.alarms.alarm_case_loading import Case, load_case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.audit.json_and_csv import NO_PROCEDURE, alarm_json, csv_lines, listed_json
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.call_lists import find_calls
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall
from assistant.logbook.queries.counts import logged_lines
from assistant.logbook.queries.detector_events import find_alarms
from assistant.logbook.queries.exchanges import Filter, find_exchanges
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.logbook.store import Logbook
from assistant.readback.report import Finding, Verdict
from phrasebook.user_input import InputError

all_calls_option = click.option(
    "--all-calls",
    is_flag=True,
    help="Put the calls with no procedure into JSON and CSV too. Plain text always has them.",
)


def day_option(flag: str, name: str, help: str, *, required: bool = False) -> Callable[[Command], Command]:
    def as_date(_context: click.Context, _option: click.Parameter, moment: datetime | None) -> date | None:
        return moment.date() if moment else None

    formats = click.DateTime(["%Y-%m-%d", "%d/%m/%Y"])
    return click.option(flag, name, type=formats, metavar="DAY", callback=as_date, required=required, help=help)


def period_options(command: Command) -> Command:
    """Adds `--date`, `--from` and `--to`. The command receives `since` and `until`."""

    @day_option("--date", "day", "One service day, as 2026-03-02 or 02/03/2026.")
    @day_option("--from", "since", "The first service day.")
    @day_option("--to", "until", "The last service day.")
    @wraps(command)
    def bounded(day: date | None, since: date | None, until: date | None, **others: Any) -> Any:
        if day and (since or until):
            raise click.UsageError("give --date, or --from and --to, not both")
        if since and until and since > until:
            raise click.UsageError("--from is after --to")
        return command(since=day or since, until=day or until, **others)

    return bounded


def alarm_entry(logbook: Logbook, event: str, train: str | None, since: date | None, until: date | None) -> int:
    found = list(find_alarms(logbook, since, until, train=train, event=event))
    if not found:
        raise InputError(f"no alarm {event} is logged; see `inteso log --alarms`")
    if len(found) > 1:
        raise InputError(f"{len(found)} alarms have the id {event}; add --train or --date")
    return found[0].entry


@click.command()
@home_option
@click.option("--train", help="A train's number.")
@period_options
@click.option("--procedure", help="A code, such as CTC01 or M40RTB-A.")
@click.option("--verdict", type=click.Choice([verdict.value for verdict in Verdict]), help="The machine's verdict.")
@click.option("--person", metavar="NAME", help="A name that was said, or the name or staff number of a party.")
@click.option("--on-line", "line", metavar="NAME", help="A line, by the name in its file.")
@click.option("--alarm", "event", metavar="EVENT", help="An alarm's id in the feed.")
@click.option("--finding", metavar="RULE", help="A finding, such as no-part-b.")
@click.option("--search", "text", metavar="WORDS", help="Words of the transcript.")
@click.option("--drills", "drill", is_flag=True, help="List drills in place of service.")
@click.option("--alarms", is_flag=True, help="List alarms in place of exchanges.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a table for a spreadsheet.")
@all_calls_option
@json_option
def log(
    home: Path, verdict: str | None, alarms: bool, all_calls: bool, as_csv: bool, as_json: bool, **filters: Any
) -> None:
    """List the logged exchanges and the calls with no procedure, oldest first, in Italian time."""
    wanted = Filter(verdict=Verdict(verdict) if verdict else None, **filters)
    if as_csv and as_json:
        raise click.UsageError("give --csv or --json, not both")
    of_alarms = Filter(train=wanted.train, since=wanted.since, until=wanted.until, event=wanted.event)
    if alarms and (as_csv or all_calls or wanted != of_alarms):
        raise click.UsageError("--alarms takes only --train, --alarm, the dates and --json")
    with Logbook.open(home) as logbook, logbook.snapshot():
        find = find_calls if all_calls or not (as_csv or as_json) else find_exchanges
        if alarms:
            _list_alarms(logbook, wanted, as_json)
        elif as_csv:
            for line in csv_lines(find(logbook, wanted)):
                click.echo(line.encode(), nl=False)
        else:
            for one in find(logbook, wanted):
                if as_json:
                    print_json(listed_json(one))
                else:
                    click.echo(printable(_bare_line(one) if isinstance(one, UnmatchedCall) else _exchange_line(one)))
        if wanted.train and not wanted.drill and not latest_days(logbook, wanted.train, 1):
            complain(f"no call or event is logged for train {wanted.train}; check its number")
        if wanted.line and wanted.line not in (lines := logged_lines(logbook)):
            complain(f"no call is logged on the line {wanted.line!r}; it has {', '.join(map(repr, lines)) or 'none'}")


def _list_alarms(logbook: Logbook, wanted: Filter, as_json: bool) -> None:
    for alarm in find_alarms(logbook, wanted.since, wanted.until, train=wanted.train, event=wanted.event):
        case = load_case(logbook, alarm)
        if as_json:
            print_json(alarm_json(case))
        else:
            start = f"{clock.local(case.transit.at):%Y-%m-%d %H:%M}  {case.transit.train:<6} {alarm_line(case)}"
            click.echo(printable("  ".join([start, *(finding.rule for finding in of_alarm(case))])))


def _exchange_line(logged: LoggedExchange) -> str:
    start = f"{logged.link.day} {time_of(logged)}  {logged.id:<8} {logged.filing.train or '-':<6}"
    alarm = [f"alarm {logged.link.event}"] if logged.link.event else []
    rules = dict.fromkeys(finding.rule for finding in logged.findings)
    return "  ".join([start, f"{logged.exchange.procedure:<12}", verdict_of(logged), *alarm, *rules])


def _bare_line(bare: UnmatchedCall) -> str:
    start = f"{bare.day} {clock.local(bare.circumstances.at):%H:%M}  {bare.call:<8} {','.join(bare.trains) or '-':<6}"
    return "  ".join([start, NO_PROCEDURE, *dict.fromkeys(finding.rule for finding in bare.report.findings)])


def time_of(logged: LoggedExchange) -> str:
    return f"{clock.local(logged.link.at):%H:%M}" if logged.timed else "--:--"


def verdict_of(logged: LoggedExchange) -> str:
    decisions = (("a party", logged.confirmation), ("a trainer", logged.review))
    decided = "".join(f" ({who}: {verdict})" for who, verdict in decisions if verdict)
    return logged.exchange.verdict + decided + " (withdrawn)" * logged.withdrawn


def alarm_line(case: Case) -> str:
    transit = case.transit
    boxes = [
        " ".join(filter(None, (one.kind, f"axle {one.axle}" if one.axle else None, one.side))) for one in transit.alarms
    ]
    place = f"{transit.detector}, km {case.alarm.km}" if case.alarm.km else transit.detector
    return f"{transit.id} at {place}: {'; '.join(boxes if transit.located else [*boxes, 'non-selective'])}"


def finding_line(finding: Finding) -> str:
    return f"{finding.rule}: {finding.message} ({finding.source})"
