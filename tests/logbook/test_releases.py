"""Logbooks that earlier releases wrote. They are never rewritten: a new release adds a folder of its own."""

import json
import shutil

import pytest

from tests.logbook.samples import RELEASES
from tests.support import inteso


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def home(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "home")


def verifies(home):
    return inteso("verify", "--home", home, "--checkpoint", home / "checkpoint.json").exit_code == 0


def holds(now, then):
    """A later release may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_it_verifies_and_lists_what_it_did(home):
    assert verifies(home)
    now, then = inteso("log", "--home", home, "--json").stdout, (home / "log.jsonl").read_text("utf-8")
    assert then and holds(*([json.loads(line) for line in lines.splitlines()] for lines in (now, then)))


def test_it_can_be_traced_exported_and_written_to(home, tmp_path):
    assert "part A" in inteso("trace", "3712", "--home", home).stdout
    assert inteso("export", "--home", home, "--from", "2026-01-01", "-o", tmp_path / "all.zip").exit_code == 0
    assert inteso("verify", tmp_path / "all.zip").exit_code == 0
    assert inteso("invite", "--home", home, "--role", "auditor", "--name", "Prova").exit_code == 0
    assert verifies(home)
