"""`inteso export`, and the part of `inteso verify` that checks what it wrote."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path

import click

from assistant.cli.records.log import alarm_entry, period_options
from assistant.cli.shared import common
from assistant.cli.shared.common import FLAGGED, PATH, print_damage, print_json, printable
from assistant.cli.shared.output_files import written
from assistant.desk.audit.evidence_check import audit_evidence
from assistant.desk.audit.evidence_export import write_zip
from assistant.desk.audit.timeline import Scope
from assistant.desk.checking import Checker
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.privacy.subject_export import write_personal_data
from assistant.desk.privacy.subjects import find_subject
from assistant.logbook.chain.checkpoint import Checkpoint
from assistant.logbook.store import Logbook


@click.command()
@common.home_option
@click.option("--train", metavar="N", help="A train: on every day, unless days are given.")
@click.option(
    "--alarm", metavar="EVENT", help="An alarm, by its id in the feed. --train and days tell namesakes apart."
)
@click.option("--call", type=click.IntRange(1, sys.maxsize), metavar="ENTRY", help="One call, which may be a drill.")
@click.option("--person", metavar="NAME", help="In place of evidence, all that is held about one person.")
@period_options
@click.option("--output", "-o", type=PATH, required=True, help="The new zip file.")
@click.option("--reason", metavar="TEXT", help="Why it is made. Without it, the log says that none was given.")
@common.by_option
@common.line_option
@common.phrasebook_option
@common.json_option
def export(
    home: Path,
    train: str | None,
    alarm: str | None,
    call: int | None,
    person: str | None,
    since: date | None,
    until: date | None,
    output: Path,
    reason: str | None,
    by: str,
    line_file: Path | None,
    phrasebooks: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Write the evidence for a train, an alarm or a period: audio, transcripts, forms, a report and their proof."""
    if sum((bool(call), bool(person), any((train, alarm, since, until)))) != 1:
        raise click.UsageError("give --train, --alarm or a period; or --call alone, or --person alone")
    reason = (reason or "").strip() or None
    if person:
        _export_person(home, person, output, reason, by, as_json)
        return
    scope, lines = Scope(train or None, since, until, call=call), Lines(Checker(line_file, phrasebooks))
    with Logbook.open(home) as logbook:
        if alarm:
            scope = Scope(alarm=alarm_entry(logbook, alarm, scope.train, since, until))
        output.touch(mode=0o600, exist_ok=False)
        with written(output) as file:
            story, seal = write_zip(logbook, lines, scope, file, reason=reason, by=by)
    name, calls = click.format_filename(output), [dossier.call for dossier in story.dossiers]
    unheard = [dossier.call for dossier in story.dossiers if dossier.silence == "damaged"]
    if as_json:
        print_json(
            {"output": name, "calls": calls, "entry": seal.entry, "signer": seal.signer, "by": by, "reason": reason}
        )
    else:
        click.echo(f"Wrote {printable(name)}. Calls: {len(calls)}. Sealed with key {seal.signer}.")
        click.echo("Unpack it and open index.html. `inteso verify FILE` checks it on any machine.")
        click.echo(_logged_as(by, reason))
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


def _export_person(home: Path, who: str, output: Path, reason: str | None, by: str, as_json: bool) -> None:
    with Logbook.open(home) as logbook:
        subject = find_subject(logbook, who)
        output.touch(mode=0o600, exist_ok=False)
        with written(output) as file:
            data = write_personal_data(logbook, subject, file, None, reason, by)
    name, calls = click.format_filename(output), [call["call"] for call in data["calls"]]
    if as_json:
        print_json({"output": name, "person": subject.id, "calls": calls, "by": by, "reason": reason})
    else:
        click.echo(f"Wrote {printable(name)}. Calls: {len(calls)}. Other entries: {len(data['entries'])}.")
        click.echo(f"Unpack it and open index.html, or read data.json. {_logged_as(by, reason)}")


def _logged_as(by: str, reason: str | None) -> str:
    return printable(f"Logged as made by {by}{'' if reason else ', with no reason: give one with --reason'}.")
