"""`inteso run` and the token's check in `inteso doctor`, against the stand-in for the Bot API."""

import json
import re
import signal
import socket

import httpx
import pytest

from assistant.bot.client_and_retries import API_VARIABLE, TOKEN_VARIABLE
from tests.bot.stand_in import TOKEN
from tests.bot.support import DCO, DRIVER, enrol, eventually, verdicts
from tests.conversation.support import LINE, ORDER, READBACK, alarm
from tests.support import inteso

pytestmark = pytest.mark.slow

PATIENCE_SECONDS = 60


def config(folder, tables):
    (folder / "inteso.toml").write_text(f"home = 'home'\nline = '{LINE}'\n{tables}")
    return folder / "inteso.toml"


def test_bot_feed_and_pages_run_together_and_stop_cleanly(api, start, tmp_path):
    service = start(api, config=config(tmp_path, "[bot]\n[feed]\naddress = 'feed.jsonl'\n[pages]\nport = 0"))
    enrol(api, tmp_path / "home")
    api.say(DCO, ORDER)
    api.say(DRIVER, READBACK)
    api.expect(DCO, "Completo")
    (tmp_path / "feed.jsonl").write_text(json.dumps(alarm().to_json()) + "\n")
    api.expect(DCO, "RTB-42")
    address = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+", (tmp_path / "output").read_text()))[0]
    assert "Accedi" in httpx.get(address, follow_redirects=True, trust_env=False).text
    service.terminate()
    assert service.wait(PATIENCE_SECONDS) == 0
    assert verdicts(tmp_path / "home") == ["complete"]


def test_a_feed_is_logged_with_no_bot(api, start, tmp_path):
    (tmp_path / "feed.jsonl").write_text(f"rubbish\n{json.dumps(alarm().to_json())}\n")
    service = start(api, config=config(tmp_path, "[feed]\naddress = 'feed.jsonl'"), token="")
    eventually(lambda: "RTB-42" in inteso("log", "--home", tmp_path / "home", "--alarms").stdout)
    service.send_signal(signal.SIGINT)
    assert service.wait(PATIENCE_SECONDS) == 0
    assert "not JSON" in (tmp_path / "output").read_text()
    assert not api.calls


def test_a_refused_token_stops_the_pages_too(api, start, tmp_path):
    service = start(api, config=config(tmp_path, "[bot]\n[pages]\nport = 0"), token="1:wrong")
    assert service.wait(PATIENCE_SECONDS) == 2
    assert "refused the token" in (tmp_path / "output").read_text()


def test_a_port_in_use_stops_the_bot_too(api, start, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        service = start(api, config=config(tmp_path, f"[bot]\n[pages]\nport = {taken.getsockname()[1]}"))
        assert service.wait(PATIENCE_SECONDS) == 2
    assert "cannot serve" in (tmp_path / "output").read_text()


@pytest.mark.parametrize(
    ("token", "failures", "status", "words"),
    [
        (TOKEN, [], "ok", "accepted"),
        ("1:wrong-secret", [], "failed", "refused the token"),
        (TOKEN, [500], "failed", "no answer from the Bot API server 127.0.0.1"),
        ("", [], "failed", "must hold the token"),
    ],
)
def test_doctor_tries_the_token_and_never_shows_it(api, tmp_path, token, failures, status, words):
    api.failures["getMe"].extend(failures)
    environment = {TOKEN_VARIABLE: token, API_VARIABLE: api.url, "NO_PROXY": "127.0.0.1"}
    result = inteso("doctor", config(tmp_path, "model = 'absent'\n[bot]"), "--json", env=environment)
    (check,) = [line for line in map(json.loads, result.stdout.splitlines()) if line["check"] == "token"]
    assert (check["status"], words in check["detail"]) == (status, True)
    assert "secret" not in result.output and TOKEN not in result.output
    assert api.calls.keys() <= {"getMe", "getWebhookInfo"}


def test_doctor_names_a_webhook_without_its_address(api, tmp_path):
    environment = {TOKEN_VARIABLE: TOKEN, API_VARIABLE: api.url, "NO_PROXY": "127.0.0.1"}
    for api.webhook, status in (("", "ok"), ("https://example.invalid/secret", "failed")):
        result = inteso("doctor", config(tmp_path, "model = 'absent'\n[bot]"), env=environment)
        assert re.search(rf"^{status} +webhook", result.stdout, re.M)
    assert "deleteWebhook" in result.stdout and "secret" not in result.output


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ([], "skipped +broker .* not proven"),
        (["max_qos 0"], "failed +broker .* QoS 0"),
        (None, "failed +broker .*refused"),
    ],
)
def test_doctor_tries_the_broker(mosquitto, tmp_path, settings, words):
    if settings is not None:
        mosquitto.start(*settings)
    address = f"mqtt://127.0.0.1:{mosquitto.port}/rtb"
    for given in ([config(tmp_path, f"[feed]\naddress = '{address}'")], ["--feed", address, "--home", tmp_path]):
        assert re.search(words, inteso("doctor", *given, "--model", "absent").stdout)
