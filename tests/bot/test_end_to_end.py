"""`inteso bot` in its own process, through the real library, over HTTP."""

import json
import re

import pytest

from tests.bot.stand_in import DROP, TOKEN, BotApi
from tests.bot.support import DCO, DRIVER, enrol, logged, press, verdicts
from tests.conversation.support import CONSENT, LINE, ORDER, READBACK, REQUEST, WRONG, alarm, read_back
from tests.support import inteso, need

pytestmark = pytest.mark.slow


def test_calls_with_a_kill_between_order_and_readback_on_a_minimal_server(start, tmp_path):
    home = tmp_path / "home"
    with BotApi(frozenset({"getMe", "getUpdates", "sendMessage"})) as api:
        bot = start(api)
        enrol(api, home)
        api.say(DCO, ORDER)
        assert api.expect(DRIVER, "prescrive").text == ORDER
        bot.kill()
        bot.wait()
        api.acknowledged = 0  # Everything is delivered again.
        api.say(DRIVER, READBACK)
        bot = start(api)
        assert all(api.expect(chat, "Completo").text.startswith("Completo") for chat in (DCO, DRIVER))
        assert verdicts(home) == ["complete"]

        api.sent.clear()
        api.say(DCO, ORDER)
        api.say(DRIVER, WRONG)
        assert all("«3», ripetuto «2»" in api.expect(chat, "Difforme").text for chat in (DCO, DRIVER))
        assert not any(re.search(r"\bcompleto\b", sent.text, re.I) for chat in api.sent.values() for sent in chat)

        api.say(DCO, "/annulla")
        api.say(DRIVER, REQUEST)
        api.say(DCO, CONSENT)
        assert "SR02" in api.expect(DRIVER, "Completo").text
        bot.terminate()
        assert bot.wait(30) == 0
    assert verdicts(home) == ["complete", "mismatch", "complete"]


def test_an_alarm_to_part_b_and_then_a_drill(api, start, tmp_path):
    need("espeak-ng")
    home, feed = tmp_path / "home", tmp_path / "feed.jsonl"
    feed.touch()
    start(api, "--line", LINE, "--feed", feed)
    enrol(api, home)
    assert "procedura" in api.wait(lambda: api.calls.get("setMyCommands"))["commands"]
    feed.write_text(json.dumps(alarm().to_json()) + "\n")
    for label in ("interbinario", "binario attiguo è fermo", "Invia"):
        press(api, DCO, label)
    api.say(DRIVER, read_back(api.expect(DRIVER, "Si autorizza").text, api.expect(DRIVER, "Mio numero").text))
    for label in ("parte B", "Nessuna anormalità", "Invia"):
        press(api, DRIVER, label)
    api.say(DCO, read_back(api.expect(DCO, "parte B. Treno").text, api.expect(DCO, "chiudi con").text))
    for chat in (DCO, DRIVER):
        assert b"42+750" in api.expect(chat, "compilato: M40 RTB parte A").fields["document"]
        assert b"De Luca" in api.expect(chat, "compilato: M40 RTB parte B").fields["document"]

    api.say(DRIVER, "/esercizio CTC03")
    assert b"OpusHead" in api.expect(DRIVER, "voce sintetica").fields["voice"]
    order = api.expect(DRIVER, "prescrive").text
    api.say(DRIVER, f"Agente di condotta inteso dal DCO:{order.partition('condotta:')[2]}")
    api.expect(DRIVER, "Completo ✅ CTC03, 🎓 ESERCITAZIONE")
    assert [(one["procedure"], one["alarm"]) for one in logged(home)] == [("M40RTB-A", "a1"), ("M40RTB-B", "a1")]
    assert [one["procedure"] for one in logged(home, "--drills")] == ["CTC03"]


def test_telegrams_faults_and_odd_messages_lose_nothing(api, start, tmp_path):
    home = tmp_path / "home"
    api.failures["getMe"].append(502)
    api.failures["getUpdates"].extend([DROP, 409, 429])
    api.failures["sendMessage"].extend([429, DROP, 500])
    start(api)
    enrol(api, home)
    assert [sent.text.split()[0] for sent in api.sent[DRIVER]] == ["Benvenuto,", "Sei", "Treno"]

    api.say(33, "/stato")
    api.expect(33, "Non sei abilitato")
    api.say(-44, "/stato")
    api.expect(-44, "solo in chat privata")
    api.say(DRIVER, photo=[{"file_id": "p", "file_unique_id": "p", "width": 1, "height": 1}])
    api.expect(DRIVER, "solo vocali e testo")
    api.speak(DRIVER, None, file_size=21 * 2**20)
    api.expect(DRIVER, "20 MB")
    api.speak(DRIVER, None)
    api.expect(DRIVER, "Non ho potuto scaricare")
    api.say(DRIVER, "/formula M40TELEC-BA")
    api.expect(DRIVER, "Risposta:")

    api.say(DCO, ORDER)
    api.say(DRIVER, READBACK, forward_origin={"type": "hidden_user", "date": 1, "sender_user_name": "x"})
    api.expect(DRIVER, "È una copia")
    api.say(DRIVER, READBACK, kind="edited_message")
    api.expect(DRIVER, "non cambia il registro")
    api.say(DRIVER, READBACK)
    api.expect(DRIVER, "Completo")
    api.say(DRIVER, "<b>ciao</b> *a* [b](c)")
    assert "parse_mode" not in api.expect(DCO, "<b>ciao</b> *a* [b](c)").fields

    api.blocked.add(DRIVER)
    api.say(DCO, ORDER)
    api.expect(DCO, "Non consegnato")
    assert verdicts(home) == ["complete", "unanswered"]


def test_a_reminder_and_then_unanswered(api, start, tmp_path):
    start(api, "--remind", 1, "--unanswered", 4)
    enrol(api, tmp_path / "home")
    api.say(DCO, ORDER)
    api.expect(DRIVER, "Promemoria")
    api.expect(DCO, "Senza risposta")
    assert verdicts(tmp_path / "home") == ["unanswered"]


def test_a_refused_token_ends_the_command_and_is_not_printed(api, start, tmp_path):
    assert start(api, token=f"{TOKEN}x").wait(60) == 2
    assert "refused the token" in (tmp_path / "output").read_text()


def test_a_missing_token_or_bad_address_is_named(api, tmp_path):
    for token, address, named in (("", api.url, "TOKEN"), (TOKEN, "127.0.0.1", "API")):
        result = inteso("bot", "--home", tmp_path, env={"INTESO_TELEGRAM_TOKEN": token, "INTESO_TELEGRAM_API": address})
        assert result.exit_code == 2
        assert f"INTESO_TELEGRAM_{named}" in result.stderr
