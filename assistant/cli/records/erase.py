"""`inteso erase` and `inteso erasures`."""

import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from assistant.cli.shared.common import (
    FLAGGED,
    PATH,
    by_option,
    complain,
    home_option,
    json_option,
    print_json,
    printable,
)
from assistant.cli.shared.output_files import write_text
from assistant.desk.privacy import erasure
from assistant.desk.privacy.erasing_after_restore import ErasureList, catch_up
from assistant.desk.privacy.requester_and_reason import Request
from assistant.desk.privacy.subjects import find_subject
from assistant.logbook import clock
from assistant.logbook.queries.people import person_name
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.erased_data_sweep import sweep

CALLS_LISTED = 20


@click.command()
@home_option
@click.option("--person", metavar="NAME", help="A whole name, a staff number or an id; or a name that has no record.")
@click.option("--call", type=click.IntRange(1, sys.maxsize), metavar="ID", help="A call, by its entry.")
@click.option("--like", type=PATH, help="Repeat the erasures of this home, or of this list from `inteso erasures`.")
@click.option("--finish", is_flag=True, help="Only clear the files after an erasure that was cut short.")
@click.option("--reason", metavar="TEXT", help="Why. It is logged, without the erased name.")
@by_option
@click.option("--yes", is_flag=True, help="Erase. Without it, only show what would go.")
@json_option
def erase(
    home: Path,
    person: str | None,
    call: int | None,
    like: Path | None,
    finish: bool,
    reason: str | None,
    by: str,
    yes: bool,
    as_json: bool,
) -> None:
    """Erase a person or a call from the home, for good. Exit status is 1 if a legal hold keeps any of it."""
    if sum((person is not None, bool(call), bool(like), finish)) != 1:
        raise click.UsageError("give one of --person, --call, --like and --finish")
    if yes and not (reason is not None or like or finish):
        raise click.UsageError("an erasure needs a --reason")
    request = Request(reason, by=by) if yes and reason is not None else None
    with Logbook.open(home) as logbook:
        if like:
            outcomes = list(catch_up(logbook, ErasureList.read(like), by, really=yes))
        else:
            outcomes = [] if finish else [_erase(logbook, person, call, request)]
        for outcome in outcomes:
            if as_json:
                print_json(outcome)
            else:
                click.echo("\n".join(map(printable, _lines(outcome, yes))))
        if not (swept := not (yes or finish) or sweep(logbook)):
            complain("the erased data is still in the files, which are being read; run `inteso erase --finish` later")
        elif not outcomes and not as_json:
            click.echo("No erased data is left in the files." if finish else "This logbook lacks none of the erasures.")
    if not swept or any(outcome["holds"] for outcome in outcomes):
        sys.exit(FLAGGED)


@click.command()
@home_option
@click.option("--output", "-o", type=PATH, help="A file for `inteso erase --like`, to keep beside the backups.")
@json_option
def erasures(home: Path, output: Path | None, as_json: bool) -> None:
    """List the erasures and expiries: who, when, why and how much."""
    with Logbook.open(home) as logbook:
        if output:
            listed = ErasureList.of(logbook)
            write_text(output, listed.model_dump_json() + "\n")
            click.echo(f"Wrote {printable(str(output))}. Erasures: {len(listed.erasures)}. Holds: {len(listed.holds)}.")
            return
        for entry in erasure.erasures(logbook):
            body, at = entry.body, clock.local(datetime.fromisoformat(entry.logged_at))
            who = person_name(logbook, entry.actor) if entry.actor else body["by"]
            if as_json:
                print_json({"entry": entry.seq, "at": at.isoformat(timespec="seconds"), **body, "by": who})
                continue
            what = f"{body['of']} {body.get('subject') or body.get('call') or ''}".strip()
            counts = ", ".join(f"{name} {count}" for name, count in body["counts"].items())
            why = f"{who}: {body['reason']}" if body["reason"] else f"expired after {body['days']} days"
            click.echo(printable(f"{at:%Y-%m-%d %H:%M}  {entry.seq:<8} {what:<14} {counts}  {why}"))


def _erase(logbook: Logbook, person: str | None, call: int | None, request: Request | None) -> dict[str, Any]:
    plan = (
        erasure.plan_call(logbook, call) if call else erasure.plan_person(logbook, find_subject(logbook, person or ""))
    )
    if not request:
        return plan.preview() | {"erasure": None}
    entry, preview = erasure.carry_out(plan, request)
    return preview | {"erasure": entry}


def _lines(outcome: dict[str, Any], yes: bool) -> Iterator[str]:
    record = f"record {outcome['person']}" if outcome["person"] else "no record"
    yield f"Call {outcome['call']}:" if outcome["call"] else f"{outcome['name'] or 'Someone'} ({record}):"
    yield f"  Calls that lose their words and audio: {_listed(outcome['calls'])}"
    if not outcome["call"]:
        yield f"  Calls that lose the name, and their audio if it is said: {_listed(outcome['calls_masked'])}"
    yield f"  Entries: {outcome['entries']}. Recordings: {outcome['recordings']}."
    yield f"  Files that wait to be logged: {outcome['files']}. Items of working state: {outcome['working_state']}."
    yield from (
        f"  Kept by hold {one['hold']} ({one['reason']}): {one['kept']} entries or files." for one in outcome["holds"]
    )
    if outcome["keeps_record"]:
        yield "  The record stays for what is on hold, with its access revoked. Erase it again after the release."
    if trains := outcome["trains_on_call"]:
        yield f"  The bot forgets its latest exchange with train {', '.join(trains)}, even if open, and tells nobody."
    if shared := outcome["shared_names"]:
        yield f"  Someone else is called {', '.join(shared)} too, so that stays where it stands alone in other calls."
    if contexts := outcome["railway_words"]:
        yield f"  The name stays where it is a place or part of a formula: {'; '.join(contexts)}."
    if unread := outcome["unread_files"]:
        yield f"  Not searched, since it is sound that is not logged yet: {_listed(unread)}"
    if outcome["erasure"]:
        yield f"Erased, and logged as entry {outcome['erasure']}. Backups, exports and source files are not touched."
    elif any(outcome[name] for name in ("entries", "recordings", "files", "working_state")):
        yield "Nothing was erased." if yes else "Nothing was erased. Add --yes to erase this; it cannot be undone."
    else:
        yield "There is nothing that can be erased."


def _listed(things: list[object]) -> str:
    shown = ", ".join(map(str, things[:CALLS_LISTED])) + (", …" if things[CALLS_LISTED:] else "")
    return f"{len(things)} ({shown})." if things else "0."
