"""The `inteso` command. A subcommand's module is imported only when it runs, so a transcript checks at once."""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

from assistant.cli.common import BAD_INPUT, complain
from phrasebook.errors import InputError

# Each command is the function of that name in the module given here.
COMMANDS = {
    "demo": "demo",
    "check": "check",
    "transcribe": "transcribe",
    "phrasebook": "phrasebook",
    "models": "models",
    "trackside": "trackside",
    "simulate": "simulate",
    "record": "record",
    "log": "log",
    "trace": "trace",
    "register": "register",
    "verify": "upkeep",
    "checkpoint": "upkeep",
    "retain": "upkeep",
    "backup": "upkeep",
    "invite": "people",
    "people": "people",
    "bot": "bot",
    "chat": "chat",
    "serve": "serve",
    "replay": "replay",
    "export": "export",
    "run": "run",
    "doctor": "doctor",
}
ALLOCATIONS_PER_COLLECTION = 100_000
"""At Python's usual pace, a tenth of a cold start goes on searching new modules for garbage."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"assistant.cli.{COMMANDS[cmd_name]}"), cmd_name)
        return command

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
