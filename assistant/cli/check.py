"""`inteso check`."""


import click

from assistant.cli import common
from assistant.desk.archive import check_all, find_files
from assistant.desk.checking import Checker
from phrasebook.errors import InputError


@click.command()
@click.argument("calls", nargs=-1, required=True, type=common.PATH)
@common.line_option
@common.json_option
def check(calls, line_file, as_json) -> None:
    checker = Checker(line_file)
    for path, r in check_all(checker, find_files(calls)):
        common.print_json({"source": str(path), "error": str(r)} if isinstance(r, InputError) else r.to_json())
