"""`inteso invite` and `inteso people`."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import click
from click.core import ParameterSource

from assistant.cli.records.people_import import import_list
from assistant.cli.shared.common import home_option, json_option, print_json, printable
from assistant.desk.staff import people as desk
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role, everyone, lines_by_person
from assistant.logbook.store import Logbook

MAX_CODE_HOURS = 24 * 30


@click.command()
@home_option
@click.option("--role", type=click.Choice([role.value for role in Role], case_sensitive=False), help="What they do.")
@click.option("--name", help="Their name, as the logbook will show it.")
@click.option(
    "--person", metavar="WHO", help="A known person's id, name or staff number, in place of --role and --name."
)
@click.option(
    "--hours",
    type=click.IntRange(1, MAX_CODE_HOURS),
    default=desk.INVITATION_LIFE // timedelta(hours=1),
    show_default=True,
    help="How long the code lasts.",
)
@json_option
def invite(home: Path, role: str | None, name: str | None, person: str | None, hours: int, as_json: bool) -> None:
    """Make a one-time code for the bot or the review pages."""
    life = timedelta(hours=hours)
    if person is not None and role is None and name is None:
        with Logbook.open(home) as logbook:
            invitation = desk.invite_again(logbook, desk.find_person(logbook, person).id, life)
    elif person is None and role is not None and name is not None:
        with Logbook.open(home, create=True) as logbook:
            invitation = desk.invite(logbook, name, Role(role), life)
    else:
        raise click.UsageError("give --role and --name for someone new, or --person alone")
    who = invitation.person
    if as_json:
        expires = clock.stamp(invitation.expires)
        print_json({"code": invitation.code, "person": who.id, "name": who.name, "role": who.role, "expires": expires})
        return
    click.echo(f"Code for {printable(who.name)} ({who.role}, id {who.id}): {invitation.code}")
    click.echo(f"It works once, until {clock.local(invitation.expires):%Y-%m-%d %H:%M} Italian time.")
    click.echo(f"Send the bot /start {invitation.code}, or type the code on the review pages.")


@click.group(invoke_without_command=True, subcommand_metavar="[import FILE]")
@home_option
@click.option("--search", metavar="TEXT", help="List only those whose name or staff number begins so.")
@click.option("--revoke", metavar="WHO", help="End this person's access at once: an id, a name or a staff number.")
@json_option
@click.pass_context
def people(context: click.Context, home: Path, search: str | None, revoke: str | None, as_json: bool) -> None:
    """List, find, import or revoke people."""
    if context.invoked_subcommand:
        # Passed over in silence, a --home given here would send the list to another logbook.
        if any(context.get_parameter_source(name) == ParameterSource.COMMANDLINE for name in context.params):
            raise click.UsageError("give the options after `import`; it takes --home, --dry-run and --json")
        return
    if search is not None and revoke is not None:
        raise click.UsageError("give --search or --revoke, not both")
    with Logbook.open(home) as logbook:
        revoked = None if revoke is None else desk.revoke(logbook, desk.find_person(logbook, revoke).id).id
        lines = lines_by_person(logbook)
        for person in everyone(logbook):
            if revoked in (None, person.id) and desk.matches_search(person, search or ""):
                _show(person, lines.get(person.id, ()), as_json)


people.add_command(import_list)


def _show(person: Person, lines: tuple[str, ...], as_json: bool) -> None:
    if as_json:
        print_json(asdict(person) | {"lines": lines})
        return
    status = "revoked" if person.revoked else "active" if person.telegram is None else "on Telegram"
    details = "  ".join(filter(None, (person.name, person.number and f"no. {person.number}", "; ".join(lines))))
    click.echo(f"{person.id:>6}  {person.role:<8} {status:<12} {printable(details)}")
