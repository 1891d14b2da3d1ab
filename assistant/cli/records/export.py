"""`inteso export`, and the part of `inteso verify` that checks what it wrote."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path

import click

from assistant.cli.records.log import period_options
from assistant.cli.shared import common
from assistant.cli.shared.common import FLAGGED, PATH, print_damage, print_json, printable
from assistant.cli.shared.output_files import written
from assistant.desk.audit.evidence import write_zip
from assistant.desk.audit.evidence_check import audit_evidence
from assistant.desk.audit.timeline import Scope
from assistant.desk.checking import Checker
from assistant.desk.intake.lines import Lines
from assistant.logbook.chain.checkpoint import Checkpoint
from assistant.logbook.queries.events import find_alarms
from assistant.logbook.store import Logbook
from phrasebook.user_input import InputError


@click.command()
@common.home_option
@click.option("--train", metavar="N", help="A train: on every day, unless days are given.")
@click.option(
    "--alarm", metavar="EVENT", help="An alarm, by its id in the feed. --train and days tell namesakes apart."
)
@click.option("--call", type=click.IntRange(1, sys.maxsize), metavar="ENTRY", help="One call, which may be a drill.")
@period_options
@click.option("--output", "-o", type=PATH, required=True, help="The new zip file.")
@common.line_option
@common.phrasebook_option
@common.json_option
def export(
    home: Path,
    train: str | None,
    alarm: str | None,
    call: int | None,
    since: date | None,
    until: date | None,
    output: Path,
    line_file: Path | None,
    phrasebooks: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Write the evidence for a train, an alarm or a period: audio, transcripts, forms, a report and their proof."""
    if bool(call) == any((train, alarm, since, until)):
        raise click.UsageError("give --train, --alarm or a period; or --call alone")
    scope, lines = Scope(train or None, since, until, call=call), Lines(Checker(line_file, phrasebooks))
    with Logbook.open(home) as logbook:
        if alarm:
            scope = Scope(alarm=_alarm_entry(logbook, alarm, scope))
        output.touch(mode=0o600, exist_ok=False)
        with written(output) as file:
            story, seal = write_zip(logbook, lines, scope, file)
    name, calls = click.format_filename(output), [dossier.call for dossier in story.dossiers]
    unheard = [dossier.call for dossier in story.dossiers if dossier.silence == "damaged"]
    if as_json:
        print_json({"output": name, "calls": calls, "entry": seal.entry, "signer": seal.signer})
    else:
        click.echo(f"Wrote {printable(name)}. Calls: {len(calls)}. Sealed with key {seal.signer}.")
        click.echo("Unpack it and open index.html. `inteso verify FILE` checks it on any machine.")
    if unheard:
        common.complain(f"left out the changed or missing audio of entries {unheard}; run `inteso verify`")
        sys.exit(FLAGGED)


def verify_export(path: Path, checkpoints: Sequence[Checkpoint], signer: str | None, as_json: bool) -> None:
    audit = audit_evidence(path, checkpoints, signer)
    if as_json:
        print_json({"intact": not audit.problems, **asdict(audit)})
    elif audit.problems:
        print_damage(audit.problems)
    else:
        click.echo(f"Intact. Calls: {audit.calls}. Entries: {audit.entries}. Files: {audit.files}.")
        trust = "" if signer else " Anyone can make a key: give the one that you trust with --signer."
        click.echo(printable(f"Sealed at {audit.signed_at} with key {audit.signer}.{trust}"))
        if checkpoints:
            click.echo(f"The checkpoints vouch for {audit.before_checkpoint} of the entries.")
    if audit.problems:
        sys.exit(FLAGGED)


def _alarm_entry(logbook: Logbook, event: str, scope: Scope) -> int:
    found = list(find_alarms(logbook, scope.since, scope.until, train=scope.train, event=event))
    if not found:
        raise InputError(f"no alarm {event} is logged; see `inteso log --alarms`")
    if len(found) > 1:
        raise InputError(f"{len(found)} alarms have the id {event}; add --train or --date")
    return found[0].entry
