"""`inteso verify`, `checkpoint`, `retain` and `backup`."""

import sys
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import click

from assistant.cli.shared.common import (
    FLAGGED,
    PATH,
    complain,
    home_option,
    json_option,
    print_damage,
    print_json,
    printable,
)
from assistant.cli.shared.output_files import write_text
from assistant.desk.privacy.policy import MAX_RETENTION_DAYS
from assistant.logbook import clock
from assistant.logbook.audio import audio_before, remove_audio
from assistant.logbook.chain.checkpoint import KEY_FILE_NAME, Checkpoint, signing_key
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.backup import back_up
from assistant.logbook.upkeep.verify import Audit, audit_logbook


@click.command()
@click.argument("export", type=PATH, required=False)
@home_option
@click.option("--checkpoint", "files", type=PATH, multiple=True, help="A checkpoint that the chain must pass through.")
@click.option("--signer", metavar="KEY", help="The public key that must have signed the checkpoints or the export.")
@json_option
def verify(export: Path | None, home: Path, files: tuple[Path, ...], signer: str | None, as_json: bool) -> None:
    """Check that the logbook and its audio are intact; or EXPORT, a zip or folder of evidence."""
    if export:
        from assistant.cli.records.export import verify_export  # It loads the audio codecs, which the rest need not.

        verify_export(export, [Checkpoint.read(file) for file in files], signer, as_json)
        return
    if signer is not None and not files:
        raise click.UsageError("--signer needs a --checkpoint")
    audit = audit_logbook(home, [Checkpoint.read(file) for file in files], signer)
    if as_json:
        print_json({"intact": not audit.problems, **asdict(audit)})
    elif audit.problems:
        print_damage(audit.problems)
    else:
        click.echo(f"Intact. {_extent(audit)}" + (f" Checkpoints met: {len(files)}." if files else ""))
        if audit.unswept:
            click.echo("What was last erased may still be in the files: run `inteso erase --finish`.")
    if audit.problems:
        sys.exit(FLAGGED)


@click.command()
@home_option
@click.option(
    "--key", "key_file", type=PATH, help=f"The signing key, made if absent. By default, HOME/{KEY_FILE_NAME}."
)
@click.option("--output", "-o", type=PATH, help="A new file to write. By default, standard output.")
def checkpoint(home: Path, key_file: Path | None, output: Path | None) -> None:
    """Verify the logbook and sign where its chain stands, for an auditor to keep elsewhere."""
    audit = _require_intact(home, "nothing was signed")
    signed = Checkpoint.sign(audit.entries, audit.hash, signing_key(key_file or home / KEY_FILE_NAME))
    if output is None:
        click.echo(signed.model_dump_json())
        return
    write_text(output, signed.model_dump_json() + "\n", "xb")
    click.echo(f"Signed entry {signed.entry} with key {signed.signer}. Keep {printable(str(output))} elsewhere.")


@click.command()
@home_option
@click.option("--days", type=click.IntRange(0, MAX_RETENTION_DAYS), required=True, help="How long audio is kept.")
@click.option("--dry-run", is_flag=True, help="Only count what would be removed.")
def retain(home: Path, days: int, dry_run: bool) -> None:
    """Remove the audio of old calls, and log that. Transcripts and verdicts stay, and so does what is on hold."""
    cutoff = clock.now() - timedelta(days=days)
    with Logbook.open(home) as logbook:
        count = len(audio_before(logbook, cutoff)) if dry_run else remove_audio(logbook, cutoff)
    done = "to remove" if dry_run else "removed"
    click.echo(f"Recordings from before {clock.local(cutoff):%Y-%m-%d %H:%M} {done}: {count}.")


@click.command()
@click.argument("target", type=PATH)
@home_option
def backup(target: Path, home: Path) -> None:
    """Copy the logbook and its audio into the new folder TARGET, and verify the copy. Safe while Inteso runs."""
    with Logbook.open(home) as logbook:
        back_up(logbook, target)
    audit = _require_intact(target, f"the copy in {target} is not intact")
    click.echo(f"Copied to {printable(str(target))} and verified. {_extent(audit)}")


def _require_intact(home: Path, otherwise: str) -> Audit:
    audit = audit_logbook(home)
    if audit.problems:
        complain(f"{otherwise}: {audit.problems[0]}")
        sys.exit(FLAGGED)
    return audit


def _extent(audit: Audit) -> str:
    erased = f" Entries with erased content: {audit.erased}." if audit.erased else ""
    return f"Entries: {audit.entries}. Recordings: {audit.recordings}." + erased
