import os
import subprocess
import sys
from pathlib import Path

from assistant.cli.main import GROUPS
from tests.support import inteso


def test_the_help_gives_each_command_one_whole_line_under_its_job():
    lines = [" ".join(line.split()) for line in inteso("--help", terminal_width=80).stdout.splitlines()]
    wanted = [
        line
        for job, group in GROUPS.items()
        for line in ("", f"{job}:", *(f"{name} {summary}" for name, (_, summary) in group.items()))
    ]
    assert lines[-len(wanted) :] == wanted


def test_a_command_answers_to_its_former_name(tmp_path):
    inteso("invite", "--home", tmp_path, "--role", "auditor", "--name", "Prova")
    assert inteso("replay", "--home", tmp_path).stdout == inteso("rejudge", "--home", tmp_path).stdout != ""


def test_the_shell_completes_commands():
    asked = {"_INTESO_COMPLETE": "bash_complete", "COMP_WORDS": "inteso tra", "COMP_CWORD": "1"}
    offered = subprocess.check_output([Path(sys.executable).with_name("inteso")], env=os.environ | asked, text=True)
    assert offered.split() == ["plain,transcribe", "plain,trackside", "plain,trace"]


def test_every_listed_command_loads():
    assert [name for group in GROUPS.values() for name in group if inteso(name, "--help").exit_code] == []
