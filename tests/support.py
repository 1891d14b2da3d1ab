"""What tests in several folders share."""

import os
import shutil
import sys

import pytest
from click.testing import CliRunner

from assistant.cli.main import main

COMMAND = [sys.executable, "-c", "from assistant.cli.main import main; main()"]
"""`inteso`, as a process of its own."""
QUICK = False
"""`pytest --quick` sets this."""


def need(program):
    """The path of a system program. Without it the test skips on a user's machine, and fails in CI."""
    if QUICK:
        pytest.skip(f"it needs {program}")
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def inteso(*arguments, **options):
    """Runs the command in this process. A traceback fails the test."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False, **options)
