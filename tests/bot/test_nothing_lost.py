"""`inteso bot` while Telegram, the broker or the bot itself is away."""

import asyncio
import json
import time

import pytest

from assistant.bot import service
from assistant.bot.client_and_retries import ApiSettings
from assistant.conversation.core.context import Settings
from assistant.desk.checking import Checker
from assistant.desk.health import Health
from assistant.desk.intake.line_checkers import Lines
from assistant.logbook.store import Logbook
from tests.bot.stand_in import DROP, PROXY_404, TOKEN, UPDATES_KEPT_SECONDS
from tests.bot.support import DCO, DRIVER, enrol, eventually, press, verdicts
from tests.conversation.support import LINE, ORDER, READBACK, alarm
from tests.support import inteso
from tests.trackside.broker import send

pytestmark = pytest.mark.slow

DM = 33


def entries(home, kind):
    with Logbook.open(home) as logbook:
        return [entry.body for entry in logbook.of_kind(kind)]


def stop(bot):
    bot.terminate()
    assert bot.wait(30) == 0


@pytest.mark.parametrize(
    ("fault", "value"), [("outage", DROP), ("outage", PROXY_404), ("webhook", "https://a.invalid")]
)
def test_the_feed_is_logged_while_telegram_gives_nothing_and_its_alarm_is_told(api, start, tmp_path, fault, value):
    home, feed = tmp_path / "home", tmp_path / "feed.jsonl"
    bot = start(api)
    enrol(api, home)
    stop(bot)
    setattr(api, fault, value)
    feed.write_text(json.dumps(alarm().to_json()))
    start(api, "--line", LINE, "--feed", feed)
    eventually(lambda: entries(home, "event"))
    if fault == "webhook":
        api.expect(DCO, "Non ricevo più i messaggi")
        api.expect(DCO, "Arrestare il treno 8642")
        eventually(lambda: "deleteWebhook" in (tmp_path / "output").read_text())
    api.outage, api.webhook = None, ""
    api.expect(DCO, "Arrestare il treno 8642")
    press(api, DCO, "Invia")
    api.expect(DRIVER, "Modulo M40 RTB")


def test_once_running_a_404_or_401_is_retried_and_stops_nothing(api, start, tmp_path):
    bot = start(api)
    enrol(api, tmp_path / "home")
    api.failures["getUpdates"].extend([404, PROXY_404, 401])
    api.failures["sendMessage"].extend([404, PROXY_404, 401])
    api.say(DCO, ORDER)
    api.expect(DRIVER, "prescrive")
    api.wait(lambda: not api.failures["getUpdates"])
    api.say(DRIVER, READBACK)
    api.expect(DCO, "Completo")
    assert bot.poll() is None


def test_after_a_restart_all_that_waited_is_read_before_anything_is_unanswered(api, start, tmp_path):
    home, waits = tmp_path / "home", ("--remind", 1, "--unanswered", 3)
    bot = start(api)
    enrol(api, home)
    api.say(DCO, ORDER)
    api.expect(DCO, "Ho capito")
    stop(bot)
    for _ in range(230):
        api.say(99, "/stato")
    api.say(DRIVER, READBACK)
    time.sleep(3)
    api.failures["getUpdates"].append(502)
    start(api, *waits)
    api.expect(DCO, "Completo")
    assert verdicts(home) == ["complete"]


def test_an_order_that_waited_twenty_hours_is_not_passed_on(api, start, tmp_path):
    start(api)
    enrol(api, tmp_path / "home")
    api.say(DCO, "Pronto", ago=UPDATES_KEPT_SECONDS + 1)
    api.say(DCO, ORDER, ago=20 * 3600)
    api.say(DRIVER, READBACK, ago=20 * 3600 - 60)
    api.expect(DCO, "mi arriva solo ora")
    api.expect(DRIVER, "non c'è una procedura aperta")
    assert not [sent for sent in api.sent[DRIVER] if "prescrive" in sent.text or "Pronto" in sent.text]
    assert verdicts(tmp_path / "home") == ["incomplete"]


def test_a_clock_an_hour_apart_from_telegrams_changes_nothing(api, start, tmp_path):
    api.skew = -3600
    start(api)
    enrol(api, tmp_path / "home")
    api.say(DCO, ORDER)
    api.expect(DRIVER, "prescrive")
    api.say(DRIVER, READBACK)
    assert "ritardo" not in api.expect(DCO, "Completo").text


def test_a_privacy_setting_that_refuses_voice_notes_is_named_to_both(api, start, tmp_path):
    start(api, "--model", tmp_path)
    enrol(api, tmp_path / "home")
    api.no_voice_notes.add(DRIVER)
    api.speak(DCO, b"sound")
    assert "privacy" in api.expect(DCO, "Non consegnato").text
    api.expect(DRIVER, "Privacy e sicurezza")
    assert [body["cause"] for body in entries(tmp_path / "home", "undelivered")] == ["voice-notes-forbidden"]


def test_a_brokers_alarm_reaches_another_dispatcher_and_its_risks_are_told(api, start, mosquitto, broker, tmp_path):
    home = tmp_path / "home"
    start(api, "--line", LINE, "--feed", broker, "--remind", 2, "--unanswered", 60)
    enrol(api, home)
    code = json.loads(inteso("invite", "--home", home, "--role", "dm", "--name", "Sara Vitale", "--json").stdout)[
        "code"
    ]
    api.say(DM, f"/start {code}")
    api.expect(DM, "Benvenuto")
    eventually(lambda: "following" in (tmp_path / "output").read_text())
    api.blocked.add(DCO)
    asyncio.run(send(broker, [alarm()]))
    assert "Arrestare il treno 8642" in api.expect(DM, "a Paolo Marino non è arrivato").text
    api.expect(DM, "Nessuno ha preso in carico")
    press(api, DM, "Prendo in carico")
    api.expect(DM, "Preso in carico")

    api.blocked.clear()
    mosquitto.stop()
    mosquitto.start("max_qos 0", persistence=False)
    api.expect(DCO, "ha perso i dati")
    api.expect(DCO, "QoS 0")
    assert [body["warning"] for body in entries(home, "feed-warning")] == ["session-lost", "qos-0"]


def test_after_an_idle_week_lower_ids_are_not_taken_for_old_ones(api, tmp_path, monkeypatch):
    monkeypatch.setattr(service, "OFFSET_LASTS_SECONDS", 1)

    def converse():
        api.say(DRIVER, "/stato")
        api.expect(DRIVER, "Non sei abilitato")
        api.wait(lambda: api.acknowledged and "offset" not in api.calls["getUpdates"])
        api.idle_for_a_week()
        api.say(DRIVER, "/stato")
        return api.expect(DRIVER, "Non sei abilitato", since=1)

    async def scenario():
        stopping = asyncio.Event()
        lines, access = Lines(Checker(model=tmp_path)), ApiSettings(TOKEN, api.url)
        bot = asyncio.create_task(service.run_bot(tmp_path, lines, access, {}, Settings("bot"), Health(), stopping))
        try:
            return await asyncio.to_thread(converse)
        finally:
            stopping.set()
            await bot

    assert asyncio.run(scenario()) == api.sent[DRIVER][1]
