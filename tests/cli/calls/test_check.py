import json
import os
import pty
import subprocess
import sys

import pytest

from assistant.cli.calls.terminal_report import show_report
from assistant.desk.checking import Checker
from assistant.readback.call import Call, Speaker, Turn
from phrasebook.italian.tokens import Word
from tests.support import COMMAND, inteso

LIMIT = "Treno 4410, inserite limitazione di velocità km/h {} per treno con allarme caldo."
CODED = (
    "treno n° 4410 del 2 marzo, fermo al segnale di protezione di Ascea, applicazione procedura CTC01. "
    "Avanzamento in manovra sull'itinerario di {} con istradamento sul binario n° 3."
)


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "calls"
    folder.mkdir()
    (folder / "good.txt").write_text(f"DCO: {LIMIT.format(150)}\nADC: {LIMIT.format(150)}", "utf-8")
    (folder / "wrong.txt").write_text(f"DCO: {LIMIT.format(150)}\nADC: {LIMIT.format(250)}\nDCO: Corretto.", "utf-8")
    return folder


def rows(text):
    return [json.loads(line) for line in text.splitlines()]


def test_a_good_readback_takes_one_line():
    result = inteso("check", "calls/good.txt")
    assert (result.exit_code, result.output) == (0, "COMPLETE    calls/good.txt  RTB-LIMIT-CALDO, train 4410\n")


@pytest.mark.parametrize("columns", [80, 120])
def test_a_wrong_readback_stands_beside_its_order_and_is_marked_without_colour(columns):
    result = inteso("check", "calls/wrong.txt", env={"COLUMNS": str(columns)})
    lines = result.output.splitlines()
    assert result.exit_code == 1
    assert lines[0].startswith("MISMATCH")
    assert any("Order (DCO)" in line and "Readback (driver)" in line for line in lines)
    assert any("»150«" in line and "»250«" in line for line in lines)
    assert "error-not-caught" in result.output
    assert "§2.5" in result.output
    assert max(map(len, lines)) <= columns


def test_of_a_long_formula_only_the_changed_word_is_marked(calls):
    order, reply = "DCO Salerno, Marino, prescrive all'agente di condotta:", "Agente di condotta inteso dal DCO:"
    text = f"DCO: {order} {CODED.format('arrivo')}\nADC: {reply} {CODED.format('partenza')}"
    (calls / "coded.txt").write_text(text, "utf-8")
    output = inteso("check", "calls/coded.txt").output
    assert "»arrivo«" in output
    assert "»Avanzamento" not in output


def test_a_doubtful_item_says_where_to_listen(capsys):
    def heard(speaker, start, doubt):
        words = enumerate(LIMIT.format(150).split(), start)
        return Turn(speaker, tuple(Word(text, at, at + 1, text != doubt) for at, text in words))

    show_report(Checker().judge(Call("a.ogg", (heard(Speaker.DCO, 0, ""), heard(Speaker.DRIVER, 20, "150")))))
    output = capsys.readouterr().out
    assert output.startswith("UNCERTAIN")
    assert "not sure, at 7.0 s and 27.0 s" in output


def test_users_text_neither_styles_nor_steers_the_terminal(calls):
    (calls / "a\x1b[2J.txt").write_text(f"DCO: {LIMIT.format(150)}\nADC: [/red] {LIMIT.format(250)}", "utf-8")
    output = inteso("check", "calls", color=True).output
    assert "[/red]" in output
    assert "\x1b[2J" not in output


def test_a_bad_file_stops_no_other(calls):
    (calls / "empty.txt").touch()
    result = inteso("check", "calls", "gone.ogg", "--json")
    empty, good, wrong, gone = rows(result.stdout)
    assert result.exit_code == 2
    assert empty == {"source": "calls/empty.txt", "error": "calls/empty.txt: the file is empty"}
    assert result.stderr.splitlines() == [f"inteso: {row['error']}" for row in (empty, gone)]
    assert [row["exchanges"][0]["verdict"] for row in (good, wrong)] == ["complete", "mismatch"]
    assert inteso("check", "calls").stdout.endswith(
        "3 calls: 1 flagged, 1 unreadable.\nExchanges: 1 complete, 1 mismatch.\n"
    )


def test_calls_of_one_name_do_not_overwrite_each_others_forms(calls, tmp_path):
    (tmp_path / "good.txt").write_bytes((calls / "wrong.txt").read_bytes())
    inteso("check", "calls/good.txt", "good.txt", "--forms", "out/forms")
    pages = {page.name: page.read_text("utf-8") for page in (tmp_path / "out/forms").iterdir()}
    assert "Collazionamento completo" in pages["good-1-RTB-LIMIT-CALDO.html"]
    assert "Collazionamento difforme" in pages["good~2-1-RTB-LIMIT-CALDO.html"]


@pytest.mark.parametrize("kept", [0, 5, 200, -1])
def test_a_run_resumes_wherever_its_last_line_was_torn(tmp_path, kept):
    inteso("check", "calls", "--resume", "calls/done.json")
    done = tmp_path / "calls/done.json"
    first, second = done.read_bytes().splitlines(keepends=True)
    done.write_bytes(first + second[:kept])
    result = inteso("check", "calls", "--resume", done, "--json")
    assert [row["source"] for row in rows(result.stdout)] == ([] if kept == -1 else ["calls/wrong.txt"])
    assert done.read_bytes() == first + second
    assert result.exit_code == 1


def test_an_unreadable_call_is_tried_again_on_resuming(calls, tmp_path):
    assert [inteso("check", "late.txt", "--resume", "done").exit_code for _ in range(2)] == [2, 2]
    (calls / "good.txt").rename("late.txt")
    assert inteso("check", "late.txt", "--resume", "done").exit_code == 0
    assert ["error" in row for row in rows((tmp_path / "done").read_text())] == [True, False]


def test_resume_leaves_a_file_of_another_kind_untouched(tmp_path):
    (tmp_path / "notes.txt").write_text("my notes")
    result = inteso("check", "calls", "--resume", "notes.txt")
    assert (result.exit_code, result.stderr) == (2, "inteso: notes.txt: line 1: not a result of `inteso check`\n")
    assert (tmp_path / "notes.txt").read_text() == "my notes"


def test_progress_goes_to_the_terminal_and_leaves_the_json_whole():
    screen, terminal = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}, "timeout": 60}
    done = subprocess.run([*COMMAND, "check", "calls", "--json"], **options)
    os.close(terminal)
    assert b"Checking" in os.read(screen, 4096)
    os.close(screen)
    assert len(rows(done.stdout)) == 2


def test_a_good_transcript_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "check", "calls/good.txt"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "click" in loaded
    assert not loaded & {"rich", "jinja2", "numpy", "av", "sqlite_utils"}


def test_transcribe_prints_the_words_and_goes_on_past_a_bad_file():
    result = inteso("transcribe", "gone.ogg", "calls/good.txt", "--json")
    gone, good = rows(result.stdout)
    assert result.exit_code == 2
    assert gone.keys() == {"source", "error"}
    assert good["text"] == f"{LIMIT.format(150)} {LIMIT.format(150)}"
    assert [turn["speaker"] for turn in good["turns"]] == ["dco", "driver"]
    assert f"DRIVER: {LIMIT.format(150)}" in inteso("transcribe", "calls/good.txt").output


def test_unexplained_words_are_marked_in_the_turn_that_holds_them(tmp_path):
    order = "Treno 4410, inserite limitazione di velocità km/h 150 per treno con allarme caldo."
    (tmp_path / "call.txt").write_text(f"DCO: {order}\nDCO: Forse.\nAdC: {order}", "utf-8")
    result = inteso("check", tmp_path / "call.txt")
    assert (result.exit_code, "¿Forse.?" in result.stdout, "unexplained" in result.stdout) == (1, True, True)
