"""`inteso privacy`: shows or sets the retention periods and the privacy notice."""

from dataclasses import asdict
from pathlib import Path

import click

from assistant.cli.services.config_file import read_policy
from assistant.cli.shared.common import PATH, home_option, json_option, print_json, printable
from assistant.desk.privacy.policy import policy_of, set_policy
from assistant.logbook.store import Logbook


@click.command()
@home_option
@click.option("--set", "config_file", metavar="CONFIG", type=PATH, help="Take its [retention] and [privacy] tables.")
@json_option
def privacy(home: Path, config_file: Path | None, as_json: bool) -> None:
    """Show the retention periods, switches and notice in force. `inteso run` sets them from its config as it starts."""
    wanted = read_policy(config_file) if config_file else None
    with Logbook.open(home) as logbook:
        if wanted:
            set_policy(logbook, wanted)
        policy = policy_of(logbook)
    if as_json:
        print_json(asdict(policy))
        return
    periods = {
        "Audio": policy.audio_days,
        "Transcripts": policy.transcript_days,
        "Links to people": policy.identity_days,
    }
    for what, days in periods.items():
        click.echo(f"{what}: kept {f'for {days} days' if days else 'until erased'}.")
    for what, is_on in (("Rankings", policy.ranks_people), ("Personal statistics", policy.personal_statistics)):
        click.echo(f"{what}: {'on' if is_on else 'off'}.")
    click.echo(
        "\n".join(["Notice:", *map(printable, policy.notice.splitlines())]) if policy.notice else "Notice: none."
    )
