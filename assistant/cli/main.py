"""The `inteso` command. A subcommand's module is imported only when it runs, so a transcript checks at once."""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

from assistant.cli.shared.common import BAD_INPUT, complain
from phrasebook.user_input import InputError

# Each command is the function of that name in the module given here. Its summary lives here too, so that the help
# imports none of them.
GROUPS = {
    "Check calls": {
        "demo": ("calls.demo", "Show the whole product on the bundled recordings."),
        "check": ("calls.check", "Judge the readbacks in recordings or transcripts."),
        "transcribe": ("calls.transcribe", "Print the words of recordings, with no verdict."),
        "phrasebook": ("calls.phrasebook", "List, show or validate the formulas and forms."),
        "models": ("calls.models", "List the speech models, or download one."),
        "calibrate": ("calls.calibrate", "Fit a speech model's confidence to your own calls."),
    },
    "Follow the detectors": {
        "trackside": ("feeds.trackside", "Print the duties that a detector feed raises."),
        "simulate": ("feeds.simulate", "Write or publish a seeded day of detector events."),
    },
    "Log and audit": {
        "record": ("records.record", "Check calls and feeds, and log them."),
        "log": ("records.log", "List the logged exchanges."),
        "trace": ("records.trace", "Follow a train from its alarm to its restart."),
        "register": ("records.register", "Fill a paper register from the logbook."),
        "rejudge": ("records.rejudge", "Judge logged calls again, and say what changed."),
        "export": ("records.export", "Write the evidence for a train, or a person's data."),
    },
    "Look after the logbook": {
        "verify": ("records.logbook_maintenance", "Check that the logbook, or an export, is intact."),
        "checkpoint": ("records.logbook_maintenance", "Sign where the logbook stands, for an auditor."),
        "retain": ("records.logbook_maintenance", "Remove the audio of old calls."),
        "backup": ("records.logbook_maintenance", "Copy the logbook and its audio."),
        "invite": ("records.people", "Make a one-time code for the bot or the pages."),
        "people": ("records.people", "List, find, import or revoke people."),
    },
    "Look after personal data": {
        "erase": ("records.erase", "Erase a person or a call, after a preview."),
        "erasures": ("records.erase", "List the erasures, or write them for a backup."),
        "hold": ("records.hold", "List, place or release legal holds."),
        "privacy": ("services.privacy", "Show or set the retention periods and the notice."),
    },
    "Run the service": {
        "run": ("services.run", "Run the bot, feeds, telephone and pages together."),
        "bot": ("services.bot", "Run the Telegram bot."),
        "serve": ("services.serve", "Serve the review pages."),
        "dial": ("services.dial", "Play a recording as a live telephone call."),
        "chat": ("services.chat", "Try the bot's conversation in a terminal."),
        "doctor": ("services.doctor", "Check that the service is ready to run."),
    },
}
COMMANDS = {name: module for group in GROUPS.values() for name, (module, _) in group.items()}
FORMER_NAMES = {"replay": "rejudge"}
ALLOCATIONS_PER_COLLECTION = 100_000
"""At Python's default threshold, garbage collection of new modules takes a tenth of a cold start."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if (name := FORMER_NAMES.get(cmd_name, cmd_name)) not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"assistant.cli.{COMMANDS[name]}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for job, group in GROUPS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), summary) for name, (_, summary) in group.items()])

    def invoke(self, ctx: click.Context) -> Any:
        gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
        atexit.register(gc.freeze)  # The last collection frees only what the system is about to, and is slow.
        try:
            return super().invoke(ctx)
        except InputError as error:
            complain(str(error))
        except BrokenPipeError:
            raise
        except OSError as error:
            complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        raise click.exceptions.Exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="inteso")
def main() -> None:
    """Check the readbacks of recorded railway communications, and log them with their cause.

    Exit status: 0 all well, 1 something was flagged, 2 bad input or usage.
    """
