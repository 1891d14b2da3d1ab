"""`inteso invite` and `inteso people`."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import click

from assistant.cli.shared.common import home_option, json_option, print_json, printable
from assistant.desk.staff import people as desk
from assistant.logbook import clock
from assistant.logbook.people import Role, everyone
from assistant.logbook.store import Logbook

MAX_CODE_HOURS = 24 * 30


@click.command()
@home_option
@click.option("--role", type=click.Choice([role.value for role in Role], case_sensitive=False), help="What they do.")
@click.option("--name", help="Their name, as the logbook will show it.")
@click.option("--person", metavar="ID_OR_NAME", help="Someone already invited, in place of --role and --name.")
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


@click.command()
@home_option
@click.option("--revoke", metavar="ID_OR_NAME", help="End this person's access at once.")
@json_option
def people(home: Path, revoke: str | None, as_json: bool) -> None:
    """List the people who were invited, or revoke one."""
    with Logbook.open(home) as logbook:
        revoked = None if revoke is None else desk.revoke(logbook, desk.find_person(logbook, revoke).id).id
        for person in everyone(logbook):
            if revoked not in (None, person.id):
                continue
            if as_json:
                print_json(asdict(person))
            else:
                status = "revoked" if person.revoked else "active" if person.telegram is None else "on Telegram"
                click.echo(f"{person.id:>6}  {person.role:<8} {status:<12} {printable(person.name)}")
