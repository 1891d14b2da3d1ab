import json
import re
from pathlib import Path

import pytest

from tests.conversation.support import LINE, ORDER, READBACK, WRONG, alarm
from tests.support import inteso


def test_one_person_plays_both_parts_and_it_is_logged_as_a_drill(tmp_path):
    script = f"/chiama 8642\n{ORDER}\nadc: {WRONG}\n{READBACK}\n"
    for _ in range(2):
        output = inteso("chat", "--home", tmp_path, input=script).output
        assert output.index("→ AdC Difforme") < output.index("→ DCO Completo")
    assert inteso("log", "--home", tmp_path, "--json").stdout == ""
    drills = inteso("log", "--home", tmp_path, "--json", "--drills").stdout.splitlines()
    assert [json.loads(line)["verdict"] for line in drills] == ["complete"] * 2


def test_buttons_are_pressed_by_number(tmp_path):
    (tmp_path / "feed.jsonl").write_text(json.dumps(alarm().to_json()))
    result = inteso("chat", "--line", LINE, "--feed", tmp_path / "feed.jsonl", input="#1\n#99\n@nowhere.ogg\n")
    assert "→ AdC Modulo M40 RTB parte A" in result.stdout
    assert result.stderr.splitlines() == ["inteso: there is no button 99", "inteso: nowhere.ogg: no such file"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_script_may_be_saved_as_windows_saves_it(encoding):
    assert "→ AdC però\n" in inteso("chat", input="/chiama 8642\r\nperò\r\n".encode(encoding)).output


def test_words_cannot_steer_the_terminal():
    assert "\x1b[2J" not in inteso("chat", "--role", "driver", input="ciao \x1b[2J\n", color=True).output


def test_the_guides_example_is_what_the_bot_says():
    guide = (Path(__file__).parents[2] / "docs" / "guida.md").read_text("utf-8")
    rows = re.findall(r"^\| (DCO|AdC|Inteso) \| (.+) \|$", guide, re.M)
    script = "".join(f"{who}: {words}\n" for who, words in rows if who != "Inteso")
    output = inteso("chat", input=script).stdout.replace("\n      ", "<br>")
    answers = [f"→ AdC {words}" for who, words in rows if who == "Inteso"]
    assert len(answers) == 3 and [line for line in output.splitlines() if line in answers] == answers
