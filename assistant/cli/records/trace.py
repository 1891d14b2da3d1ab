"""`inteso trace`: prints a train's history, from its alarm to its restart."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from assistant.cli.records.log import alarm_line, all_calls_option, day_option, finding_line, time_of, verdict_of
from assistant.cli.shared.common import FLAGGED, home_option, json_option, print_json, printable
from assistant.desk.alarms import train_history as desk
from assistant.desk.alarms.alarm_case_loading import Case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.desk.audit.json_and_csv import NO_PROCEDURE, alarm_json, listed_json
from assistant.logbook import clock
from assistant.logbook.queries.call_data_classes import LoggedExchange
from assistant.logbook.queries.calls_without_procedure import UnmatchedCall, bare_calls
from assistant.logbook.queries.detector_events import LoggedDuty, LoggedEvent
from assistant.logbook.queries.filters import Filter
from assistant.logbook.queries.train_service_dates import latest_days
from assistant.logbook.store import Logbook
from assistant.trackside.events import Inspection, Transit, service_day
from phrasebook.user_input import InputError

DAYS_SHOWN = 3
WIDTH = 110
_MARGIN = " " * 19

Step = desk.Step | UnmatchedCall


@click.command()
@click.argument("train")
@home_option
@day_option("--date", "day", f"One service day. By default, the train's last {DAYS_SHOWN} in the logbook.")
@all_calls_option
@json_option
def trace(train: str, home: Path, day: date | None, all_calls: bool, as_json: bool) -> None:
    """Tell a train's story: alarm, duty, part A, readback, part B, restart."""
    with_bare = all_calls or not as_json
    with Logbook.open(home) as logbook:
        days = [day] if day else latest_days(logbook, train, DAYS_SHOWN, bare_calls=with_bare)
        steps = desk.trace(logbook, train, days)
        bare = list(bare_calls(logbook, Filter(train=train, since=min(days, default=None), until=day)))
    story = sorted([*steps, *(bare if with_bare else ())], key=_moment)
    if not story:
        but = ", but for calls with no procedure; add --all-calls" if bare else ""
        raise InputError(f"nothing is logged for train {train}" + (f" on {day}" if day else "") + but)
    if as_json:
        for step in story:
            print_json({"step": _name(step, story), **_json(step)})
    else:
        print_story(train, story)
    if any(map(desk.is_flagged, steps)):
        sys.exit(FLAGGED)


def print_story(train: str, steps: Sequence[Step]) -> None:
    for day, of_day in groupby(steps, key=lambda step: service_day(_moment(step))):
        click.secho(printable(f"Train {train}, {day}"), bold=True)
        for step in of_day:
            when = time_of(step) if isinstance(step, LoggedExchange) else f"{clock.local(_moment(step)):%H:%M}"
            lead = f"{when}  {_name(step, steps):<12}"
            for text in _lines(step):
                wrapped = textwrap.fill(printable(text), WIDTH, initial_indent=lead, subsequent_indent=_MARGIN + "  ")
                click.secho(wrapped, fg="red" if text.startswith("!") else None)
                lead = _MARGIN


def _moment(step: Step) -> datetime:
    return step.circumstances.at if isinstance(step, UnmatchedCall) else desk.moment(step)


def _name(step: Step, story: Sequence[Step]) -> str:
    return (
        "call"
        if isinstance(step, UnmatchedCall)
        else desk.name_of(step, [one for one in story if isinstance(one, Case)])
    )


def _json(step: Step) -> dict[str, Any]:
    match step:
        case Case():
            return alarm_json(step)
        case LoggedEvent():
            return step.event.to_json()
        case LoggedDuty():
            return step.duty.to_json()
        case LoggedExchange() | UnmatchedCall():
            return listed_json(step)


def _lines(step: Step) -> Iterator[str]:
    match step:
        case Case():
            yield alarm_line(step)
            yield from (f"! {finding_line(finding)}" for finding in of_alarm(step))
        case LoggedEvent(event=Transit() as transit):
            yield f"{transit.id} at {transit.detector}: no alarm"
        case LoggedEvent(event=Inspection() as inspection):
            found = "an irregularity" if inspection.irregularity else "nothing"
            yield f"{inspection.id}: {found} found; the train {'goes on' if inspection.continues else 'stays'}"
        case LoggedEvent():
            yield step.event.id
        case LoggedDuty(duty=duty):
            yield f"{duty.duty}: {duty.text} ({duty.article})"
        case LoggedExchange():
            yield from _exchange_lines(step)
        case UnmatchedCall():
            yield f"{NO_PROCEDURE} (call {step.call})"
            yield from (f"{turn.speaker or 'said'}: {turn.text}" for turn in step.report.call.turns)
            yield from (f"! {finding_line(finding)}" for finding in step.report.findings)


def _exchange_lines(logged: LoggedExchange) -> Iterator[str]:
    exchange = logged.exchange
    alarm = f", alarm {logged.link.event}" if logged.link.event else ""
    yield f"{exchange.procedure}: {verdict_of(logged)} (exchange {logged.id}{alarm})"
    yield f"sent: {logged.words(exchange.order_turns)}"
    yield f"readback: {logged.words(exchange.reply_turns) or 'none'}"
    for name, item in exchange.faults.items():
        yield f"! {name} {item.status}: sent {item.sent or 'nothing'}, read back {item.read_back or 'nothing'}"
    yield from (f"! {finding_line(finding)}" for finding in logged.findings)
