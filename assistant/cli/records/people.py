"""`inteso invite` and `inteso people`."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import click
from click.core import ParameterSource

from assistant.cli.records.people_import import import_list
from assistant.cli.shared.common import complain, home_option, json_option, print_json, printable
from assistant.desk.staff import enrolment as desk
from assistant.logbook import clock
from assistant.logbook.queries.people import Person, Role, everyone, lines_by_person
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError

MAX_CODE_HOURS = 24 * 30
_ROLE = click.Choice([role.value for role in Role], case_sensitive=False)


@click.command()
@home_option
@click.option("--role", type=_ROLE, help="What they do.")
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
    """Make a one-time code for the bot or the review pages. The person's earlier codes are void."""
    life = timedelta(hours=hours)
    if person is not None and role is None and name is None:
        with Logbook.open(home) as logbook:
            invitation = desk.invite_again(logbook, desk.find_person(logbook, person).id, life)
    elif person is None and role is not None and name is not None:
        with Logbook.open(home, create=True) as logbook:
            namesakes = ", ".join(f"id {one.id} ({one.role})" for one in desk.namesakes_of(logbook, name))
            invitation = desk.invite(logbook, name, Role(role), life)
        if namesakes and not as_json:
            complain(f"this is a new record, though {namesakes} has that name; for the same person, use --person ID")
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


@click.group(invoke_without_command=True, subcommand_metavar="[import FILE | edit WHO]")
@home_option
@click.option("--search", metavar="TEXT", help="List only those whose name or staff number begins so.")
@click.option("--revoke", metavar="WHO", help="End this person's access at once: an id, a name or a staff number.")
@click.option("--reinstate", metavar="WHO", help="Undo a revocation. For the bot, they need a new code.")
@json_option
@click.pass_context
def people(
    context: click.Context, home: Path, search: str | None, revoke: str | None, reinstate: str | None, as_json: bool
) -> None:
    """List, find, import, correct, revoke or reinstate people."""
    if context.invoked_subcommand:
        # Refuse these options: a --home that was silently ignored would send the list to another logbook.
        if any(context.get_parameter_source(name) == ParameterSource.COMMANDLINE for name in context.params):
            raise click.UsageError(f"give the options after `{context.invoked_subcommand}`; see its --help")
        return
    if sum(option is not None for option in (search, revoke, reinstate)) > 1:
        raise click.UsageError("give only one of --search, --revoke and --reinstate")
    with Logbook.open(home) as logbook:
        changed = None if revoke is None else desk.revoke(logbook, desk.find_person(logbook, revoke).id).id
        if reinstate is not None:
            desk.reinstate(logbook, changed := desk.find_person(logbook, reinstate, revoked=True).id)
        _list(logbook, changed, search or "", as_json)


@people.command()
@click.argument("who")
@home_option
@click.option("--name", help="Their name, corrected.")
@click.option("--role", type=_ROLE, help="Their role, corrected.")
@json_option
def edit(who: str, home: Path, name: str | None, role: str | None, as_json: bool) -> None:
    """Correct a person's name or role. WHO is an id, a name or a staff number."""
    if name is None and role is None:
        raise click.UsageError("give --name or --role")
    with Logbook.open(home) as logbook:
        with logbook.transaction():
            person = desk.find_person(logbook, who)
            new_role = Role(role or person.role)
            if holder := desk.number_holder(logbook, person.number, new_role, but=person.id):
                raise InputError(f"id {holder.id} already has that role and the staff number {holder.number}")
            desk.amend_person(logbook, person, person.name if name is None else name, new_role)
        _list(logbook, person.id, "", as_json)


people.add_command(import_list)


def _list(logbook: Logbook, only: int | None, search: str, as_json: bool) -> None:
    lines = lines_by_person(logbook)
    for person in everyone(logbook):
        if only in (None, person.id) and desk.matches_search(person, search):
            _show(person, lines.get(person.id, ()), as_json)


def _show(person: Person, lines: tuple[str, ...], as_json: bool) -> None:
    if as_json:
        print_json(asdict(person) | {"lines": lines})
        return
    status = "revoked" if person.revoked else "active" if person.telegram is None else "on Telegram"
    details = "  ".join(filter(None, (person.name, person.number and f"no. {person.number}", "; ".join(lines))))
    click.echo(f"{person.id:>6}  {person.role:<8} {status:<12} {printable(details)}")
