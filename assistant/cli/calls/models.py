"""`inteso models`: lists the models, and downloads one."""

import click
from rich.console import Console
from rich.table import Table

from assistant.cli.shared import common
from assistant.model_files.folder import models_folder
from assistant.speech.acoustic.catalogue import CATALOGUE, DEFAULT, SMALL, installed, preferred
from assistant.speech.acoustic.download import download as fetch
from assistant.talk_model import installation
from phrasebook.user_input import InputError


@click.group(invoke_without_command=True)
@common.json_option
@click.pass_context
def models(context: click.Context, as_json: bool) -> None:
    """List the models, or download one."""
    if context.invoked_subcommand:
        return
    present, leader = installed(), preferred()
    table = Table("Model", "Engine", "Size", "", box=None, caption=str(models_folder()))
    for entry in CATALOGUE.values():
        state = "installed, in use" if entry == leader else "installed" if entry in present else ""
        table.add_row(entry.name, entry.engine, f"{entry.megabytes} MB", state)
        if as_json:
            flags = {"installed": entry in present, "default": entry == leader, "witness": False}
            common.print_json({"name": entry.name, "engine": entry.engine, "megabytes": entry.megabytes, **flags})
    if not as_json:  # The JSON lists speech models alone, since programs pick one from it.
        state = "installed, in use" if installation.is_installed() else ""
        table.add_row(installation.NAME, "free talk", f"{installation.MEGABYTES} MB", state)
        Console(markup=False).print(table)


@models.command()
@click.argument("name", type=click.Choice([*CATALOGUE, installation.NAME]), required=False)
@click.option("--mirror", metavar="URL", help="A plain web server that has the publisher's paths.")
def download(name: str | None, mirror: str | None) -> None:
    """Download a model from its publisher. The talk model comes with any speech model.

    The default is Parakeet, or whisper-small if Parakeet cannot be had.
    """
    try:
        _install(name or DEFAULT, mirror)
    except InputError as error:
        if name:
            raise
        common.complain(f"{error}; installing {SMALL} instead, which leaves more good calls in doubt")
        _install(SMALL, mirror)
    if name != installation.NAME and not installation.is_installed():
        try:
            _install(installation.NAME, mirror)
        except InputError as error:
            common.complain(f"the talk model was not installed, so all free talk will be in doubt: {error}")


def _install(name: str, mirror: str | None) -> None:
    if (models_folder() / name).exists():
        click.echo(f"{name} is already in {models_folder()}")
        return
    if name == installation.NAME:
        from assistant.talk_model.download import download as fetch_talk  # NumPy is slow to import.

        folder = fetch_talk(mirror)
    else:
        folder = fetch(CATALOGUE[name], mirror)
        _prepare()
    click.echo(f"Installed {name} in {folder}")


def _prepare() -> None:
    """Compiles the search and builds its tables now, so that the first call does not wait for them."""
    from assistant.speech.decoding.grammar_search import prepare  # The speech libraries take a second to import.

    prepare()
