import json
import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import httpx
import pytest

from assistant.cli.calls.demo import surprises
from tests.logbook.samples import report
from tests.support import COMMAND, inteso

pytestmark = pytest.mark.slow


def test_the_demo_runs_from_readbacks_to_report_and_pages_in_a_logbook_of_its_own(tmp_path):
    environment = os.environ | {"INTESO_HOME": str(tmp_path / "real")}
    command = [*COMMAND, "demo", "--serve", "--output", tmp_path / "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as demo:
        try:
            told = ""
            while "Ctrl-C" not in told and (line := demo.stdout.readline()):
                told += line
            address, code = re.search(r"Open (\S+) and sign in with the code (\S+)\.", told).groups()
            with httpx.Client(base_url=address, follow_redirects=True, trust_env=False) as browser:
                queue = browser.post("/sign-in", data={"code": code}, headers={"Origin": address}).text
                assert all(words in queue for words in ("BA02", "Luca Fontana", "sono inventate"))
        finally:
            demo.terminate()
    assert demo.returncode == 0
    assert re.search(r"synthetic.*COMPLETE.*MISMATCH.*INCOMPLETE.*06:19  alarm.*part A.*part B.*restart", told, re.S)
    page = Path(re.search(r"\S+index\.html", told)[0])
    assert inteso("verify", page.parent).exit_code == 0
    of_the_day = inteso("log", "--home", page.parents[1], "--date", "2026-03-02", "--json")
    logged = map(json.loads, of_the_day.stdout.splitlines())
    assert sorted(one["procedure"] for one in logged if one["alarm"]) == ["CTC04", "M40RTB-A", "M40RTB-B"]
    assert not (tmp_path / "real").exists()


def test_a_verdict_unlike_its_label_is_told():
    assert not list(surprises({"good.ogg": report("CTC01")}))
    assert list(surprises({"wrong-side.ogg": report("BA02"), "good.ogg": replace(report("CTC01"), exchanges=())})) == [
        "wrong-side.ogg should be BA02 mismatch, but was heard as BA02 complete",
        "good.ogg should be CTC01 complete, but was heard as no exchange",
    ]


def test_with_no_model_the_demo_says_so_and_leaves_nothing(tmp_path):
    result = inteso("demo", "--engine", "vosk", "--output", tmp_path / "demo")
    assert (result.exit_code, "inteso models download" in result.stderr) == (2, True)
    assert not (tmp_path / "demo").exists()
