"""One service for three lines, and how it says that a part has stopped. The names are invented."""

import asyncio
import json
import re
import socket
import sqlite3
from contextlib import closing
from dataclasses import replace

import httpx
import pytest

from assistant.logbook.store import Logbook
from tests.bot.stand_in import RIVAL
from tests.bot.support import DCO, DRIVER, enrol, eventually, verdicts
from tests.conversation.support import LINE, ORDER, alarm
from tests.support import inteso
from tests.trackside.broker import send

pytestmark = pytest.mark.slow

NAMES = ("Nord", "Centro", "Sud")
NORTH, CENTRE, SOUTH, RELIEF, ADMINISTRATOR = range(31, 36)
PATIENCE_SECONDS = 60


def config(folder, text):
    (folder / "inteso.toml").write_text(f"home = 'home'\nmodel = 'absent'\n{text}")
    return folder / "inteso.toml"


def join(api, home, chat, name, role="dco"):
    invitation = inteso("invite", "--home", home, "--role", role, "--name", name, "--json")
    api.say(chat, f"/start {json.loads(invitation.stdout)['code']}")
    api.expect(chat, "Benvenuto")


def get(folder, path):
    address = eventually(lambda: re.findall(r"http://127\.0\.0\.1:\d+", (folder / "output").read_text()))[-1]
    return httpx.get(address + path, trust_env=False)


def states(folder):
    return {(part["part"], part["name"]): part["state"] for part in get(folder, "/health").json()["parts"]}


def test_three_lines_through_a_shift_change_and_a_kill(api, start, broker, tmp_path):
    home, tables = tmp_path / "home", "[bot]\nremind = 600\nunanswered = 900\n[pages]\nport = 0\n"
    for name in NAMES:
        (tmp_path / f"{name}.toml").write_text(LINE.read_text().replace("Battipaglia - Sapri", name))
        tables += f"[[feed]]\naddress = '{replace(broker, topic=name)}'\nline = '{name}.toml'\n"
    service = start(api, config=config(tmp_path, tables))
    for chat, name in zip((NORTH, CENTRE, SOUTH), NAMES, strict=True):
        join(api, home, chat, f"Prova {name}")
        api.say(chat, f"/linea {name}")
        api.expect(chat, f"regolatore della linea {name}")
    eventually(lambda: get(tmp_path, "/health").status_code == 200)

    def raise_alarms(series):
        for number, name in enumerate(NAMES):
            asyncio.run(send(replace(broker, topic=name), [alarm(train=f"{series}0{number}")]))

    def wait_for(series, *chats):
        for number, chat in enumerate(chats):
            api.expect(chat, f"Arrestare il treno {series}0{number}")

    raise_alarms(1)
    wait_for(1, NORTH, CENTRE, SOUTH)
    join(api, home, RELIEF, "Sara Vitale")
    api.say(RELIEF, "/linea centro")
    assert "treno 101: manca la parte A" in api.expect(RELIEF, "Consegne").text
    raise_alarms(2)
    wait_for(2, NORTH, RELIEF, SOUTH)
    with Logbook.open(home) as logbook:  # A reply that is in flight at a kill may be sent twice.
        eventually(lambda: not logbook.row("SELECT 1 FROM state WHERE space = 'bot.outbox'"))
    service.kill()
    service.wait(PATIENCE_SECONDS)
    raise_alarms(3)
    service = start(api, config=tmp_path / "inteso.toml")
    wait_for(3, NORTH, RELIEF, SOUTH)
    service.terminate()
    assert service.wait(PATIENCE_SECONDS) == 0
    told = {
        chat: re.findall(r"Arrestare il treno (\d+)", " ".join(one.text for one in sent))
        for chat, sent in api.sent.items()
    }
    assert told == {NORTH: ["100", "200", "300"], CENTRE: ["101"], RELIEF: ["201", "301"], SOUTH: ["102", "202", "302"]}
    assert verdicts(home) == []


def test_a_part_that_stops_is_shown_and_told_and_so_is_its_return(api, start, broker, mosquitto, tmp_path):
    tables = f"[bot]\n[pages]\nport = 0\n[feed]\naddress = '{broker}'\n[recorder]\nfolder = 'calls'\nsettle = 0.5\n"
    start(api, config=config(tmp_path, f"administrator = 'Ada Ferri'\nline = '{LINE}'\n{tables}"))
    enrol(api, tmp_path / "home")
    join(api, tmp_path / "home", ADMINISTRATOR, "Ada Ferri", "auditor")
    assert (get(tmp_path, "/health").status_code, states(tmp_path)["recorder", "calls"]) == (503, "down")
    (tmp_path / "calls").mkdir()
    eventually(lambda: get(tmp_path, "/health").status_code == 200)
    assert {part for part, _ in states(tmp_path)} == {"feed", "recorder", "bot", "audio", "disk", "logbook"}
    mosquitto.stop()
    for chat in (DCO, ADMINISTRATOR):
        api.expect(chat, "Leggo di nuovo la cartella «calls»")
        api.expect(chat, "non arriva nulla")
    metrics = get(tmp_path, "/metrics").text
    assert 'inteso_up{name="Battipaglia - Sapri",part="feed"} 0.0' in metrics and "inteso_audio_waiting 0.0" in metrics
    assert not re.search("Marino|Ferri|8642", get(tmp_path, "/health").text)
    mosquitto.start()
    for chat in (DCO, ADMINISTRATOR):
        api.expect(chat, "trasmettono di nuovo")


def test_systemd_is_told_of_the_start_and_kept_fed(api, start, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(PATIENCE_SECONDS)
        start(api, "--model", "absent", NOTIFY_SOCKET=tmp_path / "notify", WATCHDOG_USEC=3_000_000)
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]


def test_a_logbook_that_is_locked_at_the_start_is_waited_for(api, start, tmp_path):
    (tmp_path / "feed.jsonl").write_text(json.dumps(alarm().to_json()))
    inteso("record", tmp_path / "feed.jsonl", "--home", tmp_path / "home")
    with closing(sqlite3.connect(tmp_path / "home" / "logbook.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        service = start(api, "--model", "absent")
        eventually(lambda: "too long; trying again" in (tmp_path / "output").read_text())
    join(api, tmp_path / "home", DCO, "Paolo Marino")
    api.expect(DCO, "Arrestare il treno 8642")
    assert service.poll() is None


def test_a_second_bot_on_the_same_home_is_refused(api, start, tmp_path):
    first = start(api, "--model", "absent")
    join(api, tmp_path / "home", DCO, "Paolo Marino")
    assert (start(api, "--model", "absent").wait(PATIENCE_SECONDS), first.poll()) == (2, None)
    assert "another bot is already running" in (tmp_path / "output").read_text()


def test_a_rival_poller_is_announced_and_reminders_go_on(api, start, tmp_path):
    start(api, "--model", "absent", "--remind", 4, "--unanswered", 600)
    enrol(api, tmp_path / "home")
    api.say(DCO, ORDER)
    api.expect(DCO, "Ho capito")
    api.failures["getUpdates"].extend([RIVAL] * 100)
    api.expect(DCO, "Non ricevo più i messaggi")
    api.expect(DRIVER, "Promemoria")
    assert api.failures["getUpdates"]


def test_an_alarm_that_meets_endless_server_errors_goes_to_another_dispatcher(api, start, tmp_path):
    start(api, "--model", "absent", "--feed", tmp_path / "feed.jsonl")
    enrol(api, tmp_path / "home")
    join(api, tmp_path / "home", RELIEF, "Sara Vitale")
    (tmp_path / "feed.jsonl").touch()
    api.say(DCO, "/stato")
    api.expect(DCO, "Nessuna procedura aperta")
    api.broken.add(DCO)
    (tmp_path / "feed.jsonl").write_text(json.dumps(alarm().to_json()) + "\n")
    assert "Arrestare il treno 8642" in api.expect(RELIEF, "Non consegnato").text
    with Logbook.open(tmp_path / "home") as logbook:
        assert next(logbook.of_kind("undelivered")).body["cause"] == "server-error"


@pytest.mark.parametrize("command", [["check", "call.txt"], ["record", "call.txt"], ["trackside", "feed"], ["chat"]])
def test_a_command_for_one_line_refuses_two(command):
    result = inteso(*command, "--line", LINE, "--line", LINE.with_name("high-speed.toml"))
    assert result.exit_code == 2 and "takes only one" in result.stderr
