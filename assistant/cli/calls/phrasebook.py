"""`inteso phrasebook`: lists, shows and validates the formulas and forms."""

import re
from difflib import get_close_matches
from pathlib import Path
from random import Random
from typing import NamedTuple

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from assistant.cli.shared import batch_options, common
from assistant.cli.shared.common import ALL_WELL, FLAGGED, printable
from assistant.desk.checking import Checker
from phrasebook.formulas import markdown_reference
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Procedure, Side
from phrasebook.formulas.random_item_values import sample
from phrasebook.round_trip_check import first_fault
from phrasebook.user_input import InputError


class _Chosen(NamedTuple):
    """The options given before a subcommand's name. They may also be given after it."""

    line_file: Path | None
    phrasebooks: tuple[Path, ...]

    def checker(self, line_file: Path | None, phrasebooks: tuple[Path, ...]) -> Checker:
        return Checker(line_file or self.line_file, (*self.phrasebooks, *phrasebooks))


@click.group(invoke_without_command=True)
@common.line_option
@common.phrasebook_option
@common.json_option
@click.pass_context
def phrasebook(context: click.Context, line_file: Path | None, phrasebooks: tuple[Path, ...], as_json: bool) -> None:
    """List the formulas and forms, or those of one line."""
    context.obj = _Chosen(line_file, phrasebooks)
    if context.invoked_subcommand:
        if as_json:
            raise click.UsageError("--json goes with the list alone")
        return
    procedures = Checker(line_file, phrasebooks).procedures
    if as_json:
        for p in procedures:
            common.print_json({"id": p.id, "title": p.title, "source": p.source, "started_by": p.started_by})
    else:
        _print(
            [
                ("Entry", "Use", "Article"),
                *((p.id, p.note.split(". ")[0].rstrip(".") or p.title, p.source) for p in procedures),
            ]
        )


@phrasebook.command()
@click.argument("name", metavar="ID")
@common.line_option
@common.phrasebook_option
@click.pass_obj
def show(chosen: _Chosen, name: str, line_file: Path | None, phrasebooks: tuple[Path, ...]) -> None:
    """Show one entry: its article, notes, wording and items, and an example."""
    procedure = _find(name, chosen.checker(line_file, phrasebooks).book.procedures)
    click.secho(printable(f"{procedure.id}: {procedure.title}"), bold=True)
    facts = {"Article": procedure.source, "Started by": markdown_reference.starters(procedure)}
    facts |= {"Equipment": procedure.equipment or "", "Note": procedure.note, "In Italian": procedure.nota}
    _print([fact for fact in facts.items() if fact[1]])
    body = [
        (n or "-", f"{text} ({remarks})" if remarks else text)
        for n, text, remarks in markdown_reference.lines(procedure)
    ]
    values = sample(procedure, Random(0))
    sections: dict[str, list[tuple[str, ...]]] = {
        "Both parties say": [*body],
        "Around it": [*markdown_reference.frame(procedure).items()],
        "Items": [
            (key, item.label, markdown_reference.values_of(item))
            for key, item in markdown_reference.items(procedure).items()
        ],
        "Example, with invented names": [(side.title(), compose(procedure, values, side)) for side in Side],
    }
    for title, rows in sections.items():
        click.secho(f"\n{title}", bold=True)
        _print(rows)


@phrasebook.command()
@click.argument("files", metavar="[FILE]...", type=common.PATH, nargs=-1)
@common.line_option
@click.pass_obj
def validate(chosen: _Chosen, files: tuple[Path, ...], line_file: Path | None) -> None:
    """Check that the files load, and that every entry's own sentences read back to it.

    The built-in entries are checked too, since a new one can be mistaken for them.
    """
    book = chosen.checker(line_file, files).book
    faults = ((procedure, first_fault(procedure, book)) for procedure in book.procedures.values())
    faulty = [
        (p, fault) for p, fault in batch_options.with_progress(faults, len(book.procedures), "Validating") if fault
    ]
    for procedure, fault in faulty:
        click.echo(printable(f"{procedure.phrasebook}: {procedure.id}: {fault}"))
    click.echo(f"{len(book.procedures) - len(faulty)} of {len(book.procedures)} entries read back to themselves.")
    click.get_current_context().exit(FLAGGED if faulty else ALL_WELL)


@phrasebook.command("reference")
@common.line_option
@common.phrasebook_option
@click.pass_obj
def print_reference(chosen: _Chosen, line_file: Path | None, phrasebooks: tuple[Path, ...]) -> None:
    """Print every entry, with its article, as Markdown."""
    page = markdown_reference.reference(chosen.checker(line_file, phrasebooks).procedures)
    click.echo("\n".join(map(printable, page.splitlines())))


def _find(name: str, procedures: dict[str, Procedure]) -> Procedure:
    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    by_key = {key(entry): procedure for entry, procedure in procedures.items()}
    if found := procedures.get(name) or by_key.get(key(name)):
        return found
    near = " or ".join(by_key[close].id for close in get_close_matches(key(name), by_key))
    raise InputError(f"no entry is called {name}; " + (f"perhaps {near}" if near else "`inteso phrasebook` lists them"))


def _print(rows: list[tuple[str, ...]]) -> None:
    table = Table.grid(padding=(0, 2, 0, 0))
    for column in range(max(map(len, rows), default=0)):
        table.add_column(overflow="fold", no_wrap=not column)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)
