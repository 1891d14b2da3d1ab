"""`inteso people import`: adds and updates people from a staff list."""

from collections import Counter
from pathlib import Path

import click

from assistant.cli.shared.common import (
    ALL_WELL,
    FLAGGED,
    PATH,
    complain,
    home_option,
    json_option,
    print_json,
    printable,
)
from assistant.desk.intake.staff_lists import read_staff_list
from assistant.desk.staff.importing import Action, Outcome, import_staff, preview_import
from assistant.logbook.store import FILE_NAME, Logbook
from phrasebook.user_input import InputError

MAX_ROWS_NAMED = 50
_CHANGES = {"number": "this number", "lines": "other lines"}


@click.command("import")
@click.argument("file", type=PATH)
@home_option
@click.option("--dry-run", is_flag=True, help="Show what would change, and log nothing.")
@json_option
def import_list(file: Path, home: Path, dry_run: bool, as_json: bool) -> None:
    """Add and update people from a staff list in CSV or Excel."""
    staff = read_staff_list(file)
    for message in (*staff.skipped, *staff.problems[:MAX_ROWS_NAMED]):
        complain(message)
    if staff.problems:
        raise InputError(f"{file}: nothing was imported; rows to mend: {len(staff.problems):,}")
    if dry_run and not (home / FILE_NAME).exists():
        outcomes = preview_import(None, staff.rows)
    else:
        with Logbook.open(home, create=not dry_run) as logbook:
            outcomes = (preview_import if dry_run else import_staff)(logbook, staff.rows)
    for outcome in outcomes:
        if as_json:
            print_json(_as_json(outcome) | {"dry_run": dry_run})
        elif outcome.action != Action.UNCHANGED:
            click.echo(printable(_as_text(outcome)))
    counts = Counter(outcome.action for outcome in outcomes)
    if not as_json:
        totals = ", ".join(f"{action}: {counts[action]}" for action in Action).capitalize()
        click.echo(f"{totals}.{' This was a dry run: nothing was logged.' if dry_run else ''}")
    click.get_current_context().exit(FLAGGED if counts[Action.CONFLICT] else ALL_WELL)


def _as_json(outcome: Outcome) -> dict[str, object]:
    row, person = outcome.row, outcome.person
    return {
        "row": row.row,
        "action": outcome.action,
        "person": person.id if person else None,
        "name": row.name,
        "number": row.number,
        "role": person.role if person else row.roles[0],
        "lines": row.lines,
        "changes": outcome.changes,
        "reason": outcome.reason,
    }


def _as_text(outcome: Outcome) -> str:
    row, person = outcome.row, outcome.person
    known = f"{person.role}, id {person.id}" if person else row.roles[0]
    who = f"{row.place.capitalize()}: {row.name} ({known}, no. {row.number})"
    if outcome.action == Action.CONFLICT:
        return f"{who} is not imported: {outcome.reason}."
    done = "gets " + " and ".join(_CHANGES[change] for change in outcome.changes)
    lines = "" if row.lines is None else f" Lines: {'; '.join(row.lines) or 'any'}."
    return f"{who} {done if outcome.changes else 'is added'}.{lines}"
