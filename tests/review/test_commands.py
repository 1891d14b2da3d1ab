"""`inteso serve` and `inteso replay`."""

import json
import re
import signal
import subprocess
from dataclasses import replace
from importlib.resources import files

import httpx

from assistant.desk.intake.call_logging import CallRecorder, file_key
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.readback.call import Call, Turn
from assistant.readback.report import Verdict
from tests.logbook.samples import LINES, at
from tests.review.samples import checker, ctc01, log, timed
from tests.support import COMMAND, inteso


def test_serve_listens_on_loopback_logs_no_search_and_stops_cleanly(home):
    command = [*COMMAND, "serve", "--home", home, "--port"]
    with subprocess.Popen([*command, "0"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            address, port = re.search(r"(http://127\.0\.0\.1:(\d+))", server.stdout.readline()).groups()
            assert "Accedi" in httpx.get(f"{address}/?q=segreto", follow_redirects=True, trust_env=False).text
            second = inteso("serve", "--home", home, "--port", port)
            assert (second.exit_code, f"port {port}" in second.stderr) == (2, True)
        finally:
            server.send_signal(signal.SIGTERM)
        assert (server.communicate(timeout=60)[0], server.returncode) == ("", 0)


def test_replay_finds_nothing_when_nothing_has_changed(home, calls, logbook):
    log(logbook, [(None, ctc01()[0][1]), (None, ctc01()[0][1])], audio=True)
    for line in ([], ["--line", LINES / "conventional.toml"]):
        result = inteso("replay", "--home", home, *line)
        assert (result.exit_code, result.stdout) == (0, "Judged again: 4. Changed: 0.\n")
    assert "Of another line: 4." in inteso("replay", "--home", home, "--line", LINES / "high-speed.toml").stdout


def test_replay_reports_a_change_and_leaves_history_alone(home, calls, logbook):
    report = checker().judge(Call("old.txt", tuple(Turn.typed(*turn) for turn in ctc01(train="77", echoed="2"))))
    misjudged = replace(report, exchanges=(replace(report.exchanges[0], verdict=Verdict.COMPLETE),))
    call = CallRecorder.using(logbook, checker()).record(misjudged, Circumstances(at("12:00")))
    head = logbook.head()
    result = inteso("replay", "--home", home)
    assert (result.exit_code, f"{call}.1 verdict CTC01: complete -> mismatch" in result.stdout) == (1, True)
    (line,) = map(json.loads, inteso("replay", "--home", home, "--train", "77", "--json").stdout.splitlines())
    assert [(change["before"], change["after"]) for change in line["changes"]] == [("complete", "mismatch")]
    assert logbook.head() == head


def test_replay_can_listen_again(home, logbook):
    recording = files("recordings") / "calls" / "wrong-side.ogg"
    misheard = checker().judge(Call("misheard.ogg", timed(ctc01()), 30.0))
    CallRecorder.using(logbook, checker()).record_file(
        recording, file_key(recording), misheard, Circumstances(at("09:00"))
    )
    result = inteso("replay", "--home", home, "--listen", "--line", LINES / "conventional.toml")
    assert "procedure: CTC01 -> BA02" in result.stdout
    assert "Heard again: 1." in result.stdout
