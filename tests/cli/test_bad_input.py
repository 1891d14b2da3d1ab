"""Kinds of bad input and of failed output, across the commands."""

import json
import resource
import subprocess
from unittest.mock import patch

import pytest
import xlsxwriter

from assistant.desk.intake.csv_and_sheet_columns import read_tables
from phrasebook.user_input import InputError
from tests.conversation.support import ORDER, READBACK
from tests.support import COMMAND, inteso
from tests.trackside.support import CONVENTIONAL_FILE, feed_text, transit

ODD = "a\x1b[2J\x9b\u202e1"


@pytest.fixture
def call(tmp_path):
    (path := tmp_path / "call.txt").write_text(f"DCO: {ORDER}\nADC: {READBACK}\n", "utf-8")
    return path


@pytest.mark.parametrize(
    "command", [["register", "m125", "RTB-12"], ["log", "--alarms"], ["log", "--alarms", "--json"], ["trace", "100"]]
)
def test_a_feeds_text_cannot_steer_a_terminal_or_a_page(tmp_path, command):
    (tmp_path / "feed.jsonl").write_text(feed_text(transit(12, "assoluto", id=ODD)), "utf-8")
    inteso("record", tmp_path / "feed.jsonl", "--home", tmp_path / "home", "--line", CONVENTIONAL_FILE)
    shown = inteso(*command, "--home", tmp_path / "home", color=True).stdout
    assert "[2J" in shown
    assert not [odd for odd in ("\x1b[2J", "\x9b", "\u202e") if odd in shown]
    if "--json" in command:
        assert json.dumps(ODD) in shown


@pytest.mark.parametrize("option", ["--forms", "--resume"])
def test_a_failed_write_names_its_file_and_leaves_no_half_form(tmp_path, call, option):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))

    command = [*COMMAND[:1], "-B", *COMMAND[1:], "check", call, option, tmp_path / "out"]
    result = subprocess.run(command, preexec_fn=fill_the_disk, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert result.stderr.startswith(f"inteso: {tmp_path / 'out'}")
    assert result.stderr.endswith(": File too large\n")
    assert not list(tmp_path.glob("out/*"))


def test_a_register_that_cannot_be_written_names_its_file(tmp_path, call):
    inteso("record", call, "--home", tmp_path / "home")
    result = inteso("register", "m100b", "--home", tmp_path / "home", "-o", "/dev/full")
    assert (result.exit_code, result.stderr) == (2, "inteso: /dev/full: No space left on device\n")


def test_an_export_that_cannot_be_written_names_its_file_and_leaves_no_part(tmp_path, call):
    inteso("record", call, "--home", tmp_path / "home")
    with patch("zipfile.ZipFile.write", side_effect=OSError(28, "No space left on device")):
        result = inteso("export", "--train", "8642", "--home", tmp_path / "home", "-o", tmp_path / "out.zip")
    assert (result.exit_code, result.stderr) == (2, f"inteso: {tmp_path / 'out.zip'}: No space left on device\n")
    assert not (tmp_path / "out.zip").exists()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("call.csv", "id,speaker_label,durata_s\n1,DCO,3\n2,ADC,4\n", "has no column of words"),
        ("call.csv", "a,b,c\n1,2,3\n", "the first row (a, b, c) has no column of words"),
        ("call.txt", "Una riga del titolo\n" * 13 + "DCO: Pronto\n", "a title has 12 at most"),
    ],
)
def test_a_transcript_that_is_refused_is_told_why(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    assert cause in inteso("check", tmp_path / name).stderr


@pytest.mark.parametrize("cell", ["Z1048576", "C1048576", "XFD200"])
def test_a_stray_cell_far_from_a_list_is_refused(tmp_path, cell):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        (sheet := book.add_worksheet()).write_row(0, 0, ["file", "treno"])
        sheet.write(cell, "x")
    with pytest.raises(InputError, match=r"list\.xlsx: a cell far from the table"):
        list(read_tables(tmp_path / "list.xlsx"))
