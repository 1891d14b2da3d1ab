"""Options, exit statuses and output that the commands share."""

import getpass
import json
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import click

from assistant.speech.acoustic.catalogue import Engine
from phrasebook.user_input import STEERING, as_typed

ALL_WELL, FLAGGED, BAD_INPUT = 0, 1, 2

Command = Callable[..., Any]
"""A command's function, as options decorate it."""
PATH = click.Path(path_type=Path)


def default_home() -> Path:
    from platformdirs import user_data_path  # Checking a transcript needs no home, and should not wait for this.

    return Path(os.environ.get("INTESO_HOME") or user_data_path("inteso"))


def only_one(_context: click.Context, _option: click.Parameter, given: tuple[object, ...]) -> object:
    """Refuses a repeated option. Click would silently keep only the last value."""
    if len(set(given)) > 1:
        raise click.BadParameter("this command takes only one; `inteso run` takes several in its config")
    return given[0] if given else None


def _user_name() -> str:
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return getpass.getuser()
    return "unknown"


def _not_blank(_context: click.Context, _option: click.Parameter, text: str) -> str:
    return " ".join(text.split()) or _user_name()


by_option = click.option(
    "--by", metavar="NAME", default="", callback=_not_blank, help="Who does this. By default, the system's user name."
)
home_option = click.option(
    "--home",
    type=PATH,
    envvar="INTESO_HOME",
    show_envvar=True,
    default=default_home,
    help="The folder that holds the logbook. By default, the user's data folder.",
)
line_option = click.option(
    "--line",
    "line_file",
    type=PATH,
    multiple=True,
    callback=only_one,
    help="A line file: places, equipment, detectors.",
)
lines_option = click.option(
    "--line", "line_files", type=PATH, multiple=True, help="A line file. Give one for each line."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
phrasebook_option = click.option(
    "--phrasebook", "phrasebooks", type=PATH, multiple=True, help="A file that adds or overrides formulas."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(get_args(Engine)),
    help="By default, that of the preferred model installed.",
)
model_option = click.option("--model", type=PATH, help="An installed speech model's name, or a model's folder.")

_LINE_BREAKS_AND_TABS = re.compile("[\t\n\r]")


def printable(text: str) -> str:
    """Makes users' text safe to print, so that it cannot control the terminal."""
    return _LINE_BREAKS_AND_TABS.sub(" ", as_typed(text))


def complain(message: str) -> None:
    click.echo(f"inteso: {printable(message)}", err=True)


def print_damage(problems: Iterable[str]) -> None:
    for problem in problems:
        click.echo(f"Not intact: {printable(problem)}")


def print_json(data: object) -> None:
    click.echo(STEERING.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(data, ensure_ascii=False)))
