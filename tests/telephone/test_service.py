"""The telephone inside `inteso run`, with no speech model. The names are invented."""

import json
import os
import re
import signal
import socket
from contextlib import closing
from pathlib import Path

import pytest

from assistant.desk.staff.enrolment import add_person
from assistant.logbook.queries.exchanges import current_call
from assistant.logbook.queries.people import Role, assignment_of
from assistant.logbook.store import Logbook
from tests.bot.conftest import api, start
from tests.bot.support import eventually
from tests.bot.test_whole_railway import config, get, states
from tests.conversation.support import LINE
from tests.support import inteso
from tests.telephone.support import Exchange, tone

pytestmark = pytest.mark.slow

__all__ = ["api", "start"]

TABLES = f"[pages]\nport = 0\n[telephone]\nlisten = '127.0.0.1:0'\nline = '{LINE}'\n"


def port(folder, start_number=1):
    def ports():
        return re.findall(r"SIPREC calls on 127\.0\.0\.1:(\d+)", (folder / "output").read_text())[start_number - 1 :]

    return int(eventually(ports)[0])


def logged(home):
    """The one call, once it is there: its report, its circumstances and what the telephone logged of it."""
    eventually(lambda: not any((home / "telephone").iterdir()))
    assert inteso("verify", "--home", home).exit_code == 0
    with Logbook.open(home) as logbook:
        (entry,) = logbook.of_kind("telephone")
        assert len(list(logbook.of_kind("call"))) == 1
        return *current_call(logbook, entry.body["call"]), entry.body


def recorder_of(service):
    tasks = Path(f"/proc/{service.pid}/task").glob("*/children")
    return int("".join(task.read_text() for task in tasks))


def call_in_progress(folder):
    exchange = Exchange(port(folder))
    exchange.invite()
    exchange.send(0, *tone(40), *tone(50, 50))
    eventually(lambda: sum(path.stat().st_size for path in folder.glob("home/telephone/*.call")) > 90 * 185)
    return closing(exchange)


def test_a_call_is_logged_with_its_audio_train_and_people_even_if_it_cannot_be_recognised(api, start, tmp_path):
    with Logbook.open(home := tmp_path / "home", create=True) as logbook:
        dispatcher = add_person(logbook, "Paolo Marino", Role.DCO, "700112")
    start(api, config=config(tmp_path, TABLES))
    with call_in_progress(tmp_path) as exchange:
        eventually(lambda: "inteso_telephone_calls 1.0" in get(tmp_path, "/metrics").text)
        assert "Inteso is listening" in doctor(tmp_path, TABLES.replace(":0'", f":{port(tmp_path)}'"))["detail"]
        exchange.bye()
    report, known, facts = logged(home)
    assert (report.call.damage, report.flagged) == ("it could not be recognised", True)
    assert (known.train, known.line, known.audio[0].name[-5:]) == ("5836", "Battipaglia - Sapri", ".flac")
    assert (facts["ended"], facts["packets"]) == ("hung-up", [90, 0])
    assert [round(last - first, 2) for first, last in facts["lost"][0]] == [0.2]
    with Logbook.open(home) as logbook:
        assert assignment_of(logbook, facts["call"]).body["dispatcher"] == dispatcher.id
    assert states(tmp_path)["telephone", "Battipaglia - Sapri"] == "up"


@pytest.mark.parametrize("killed", ["service", "recorder", "both"])
def test_after_a_kill_what_was_received_is_logged_as_interrupted(api, start, tmp_path, killed):
    service = start(api, config=config(tmp_path, TABLES))
    with call_in_progress(tmp_path):
        if killed != "service":
            os.kill(recorder_of(service), signal.SIGKILL)
        if killed != "recorder":
            service.kill()
            service.wait()
            start(api, config=tmp_path / "inteso.toml")
        _, known, facts = logged(tmp_path / "home")
    assert (facts["ended"], facts["packets"], len(known.audio)) == ("interrupted", [90, 0], 1)
    with closing(Exchange(port(tmp_path, 2))) as exchange:
        assert exchange.invite().startswith("SIP/2.0 200")


def test_a_second_service_on_the_same_home_is_refused_and_leaves_the_call_alone(api, start, tmp_path):
    start(api, config=config(tmp_path, TABLES))
    with call_in_progress(tmp_path) as exchange:
        second = inteso("run", tmp_path / "inteso.toml")
        assert second.exit_code == 2 and "already listening to the telephone" in second.stderr
        exchange.bye()
    assert logged(tmp_path / "home")[2]["ended"] == "hung-up"


def test_a_call_that_brings_no_sound_says_so(api, start, tmp_path):
    start(api, config=config(tmp_path, TABLES))
    with closing(Exchange(port(tmp_path))) as exchange:
        exchange.invite()
        exchange.bye()
    report, known, _ = logged(tmp_path / "home")
    assert (report.call.damage, known.audio) == ("no sound arrived", ())


def doctor(folder, tables):
    (folder / "doctor.toml").write_text(f"home = 'home'\nmodel = 'absent'\n{tables}")
    checks = map(json.loads, inteso("doctor", folder / "doctor.toml", "--json").stdout.splitlines())
    return next(check for check in checks if check["check"] == "telephone")


def test_a_port_that_is_taken_is_reported_and_waited_for(api, start, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        tables = TABLES.replace(":0'", f":{other.getsockname()[1]}'")
        assert doctor(tmp_path, tables)["detail"].endswith("Address already in use")
        start(api, config=config(tmp_path, tables))
        eventually(lambda: states(tmp_path).get(("telephone", "Battipaglia - Sapri")) == "down")
    eventually(lambda: states(tmp_path)["telephone", "Battipaglia - Sapri"] == "up")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("listen = 'sip:pbx:5060'", "is not HOST:PORT"),
        ("listen = '0.0.0.0:5060'", "`advertise` must say"),
        ("allow = []", "telephone.allow"),
        ("allow = ['pbx.example']", "telephone.allow"),
        ("rtp_ports = [20000, 20010]", "50 calls need 200 rtp_ports"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, keys, cause):
    result = inteso("run", config(tmp_path, f"[telephone]\n{keys}"))
    assert result.exit_code == 2 and cause in result.stderr


def test_dial_says_why_a_call_did_not_go_through(api, start, tmp_path):
    recording = LINE.parents[1] / "notes" / "order.ogg"
    service = start(api, config=config(tmp_path, f"{TABLES}allow = ['127.0.0.2']"))
    refused = inteso("dial", recording, "--to", to := f"127.0.0.1:{port(tmp_path)}")
    assert (refused.exit_code, refused.stderr) == (2, f"inteso: {to}: the call was refused: 403 Peer Not Allowed\n")
    eventually(lambda: 'refusals_total{reason="peer not allowed"} 1.0' in get(tmp_path, "/metrics").text)
    service.terminate()
    assert service.wait(60) == 0
    assert "no recorder can be reached" in inteso("dial", recording, "--to", to).stderr
