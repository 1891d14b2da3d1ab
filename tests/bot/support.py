"""What the bot's tests do through the command and the chat alone. The names are invented."""

import json
import time

from tests.bot.stand_in import PATIENCE_SECONDS
from tests.support import inteso

DCO, DRIVER = 11, 22


def eventually(found):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := found()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def enrol(api, home, train="8642"):
    for chat, role, name in ((DCO, "dco", "Paolo Marino"), (DRIVER, "driver", "Anna De Luca")):
        invitation = inteso("invite", "--home", home, "--role", role, "--name", name, "--json")
        api.say(chat, f"/start {json.loads(invitation.stdout)['code']}")
    api.say(DRIVER, f"/treno {train}")
    api.say(DCO, f"/chiama {train}")
    api.expect(DCO, f"In linea con il treno {train}")
    api.expect(DRIVER, "ti chiama")


def logged(home, *options):
    assert inteso("verify", "--home", home).exit_code == 0
    return [json.loads(line) for line in inteso("log", "--home", home, "--json", *options).stdout.splitlines()]


def verdicts(home):
    return [exchange["verdict"] for exchange in logged(home)]


def press(api, chat, words):
    """Waits for the next button with these words, presses it, and forgets the chat so far."""

    def button():
        buttons = (button for sent in api.sent[chat] for button in sent.buttons.items())
        return next((data for label, data in buttons if words in label), None)

    data = api.wait(button)
    api.sent[chat].clear()
    api.press(chat, data)
