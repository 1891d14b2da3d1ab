"""`inteso models`: which speech models there are, and fetching one."""

import click
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn
from rich.table import Table

from assistant.cli.shared import common
from assistant.speech.acoustic.catalogue import CATALOGUE, installed, models_folder, preferred
from assistant.speech.acoustic.download import download as fetch


@click.group(invoke_without_command=True)
@common.json_option
@click.pass_context
def models(context: click.Context, as_json: bool) -> None:
    """List the speech models or download one."""
    if context.invoked_subcommand:
        return
    present, leader = installed(), preferred()
    table = Table("Model", "Engine", "Size", "", box=None, caption=str(models_folder()))
    for offer in CATALOGUE.values():
        state = "installed, in use" if offer == leader else "installed" if offer in present else ""
        table.add_row(offer.name, offer.engine, f"{offer.megabytes} MB", state)
        if as_json:
            flags = {"installed": offer in present, "default": offer == leader, "witness": False}
            common.print_json({"name": offer.name, "engine": offer.engine, "megabytes": offer.megabytes, **flags})
    if not as_json:
        Console(markup=False).print(table)


@models.command()
@click.argument("name", type=click.Choice(list(CATALOGUE)))
@click.option("--mirror", metavar="URL", help="A server laid out like the publisher's, to use instead.")
def download(name: str, mirror: str | None) -> None:
    """Download a model from its publisher."""
    offer = CATALOGUE[name]
    if (models_folder() / name).exists():
        click.echo(f"{name} is already in {models_folder()}")
        return
    columns = (name, BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(name, total=None)
        folder = fetch(offer, lambda done, size: progress.update(task, completed=done, total=size), mirror)
    _prepare()
    click.echo(f"Installed {name} in {folder}")


def _prepare() -> None:
    """Compiles the search and builds its tables now, so that the first call does not wait for them."""
    from assistant.speech.decoding.search import prepare  # The speech libraries take a second to import.

    prepare()
