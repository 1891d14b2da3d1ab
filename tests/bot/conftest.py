import os
import subprocess
from contextlib import ExitStack

import pytest

from assistant.bot.client_and_retries import API_VARIABLE, TOKEN_VARIABLE
from tests.bot.stand_in import TOKEN, BotApi
from tests.support import COMMAND
from tests.trackside.broker import broker, mosquitto

__all__ = ["broker", "mosquitto"]


@pytest.fixture
def api():
    with BotApi() as server:
        yield server


@pytest.fixture
def start(tmp_path):
    """Starts `inteso bot`, or `inteso run` on a config. No run may print the token, a message or a traceback."""
    with ExitStack() as stack:
        output = stack.enter_context((tmp_path / "output").open("w"))

        def run(api, *options, token=TOKEN, config=None, **variables):
            command = ["run", config] if config else ["bot", "--home", tmp_path / "home"]
            environment = os.environ | {TOKEN_VARIABLE: token, API_VARIABLE: api.url, "NO_PROXY": "127.0.0.1"}
            environment |= {name: str(value) for name, value in variables.items()}
            arguments = [*COMMAND, *command, *map(str, options)]
            process = stack.enter_context(subprocess.Popen(arguments, env=environment, stdout=output, stderr=output))
            stack.callback(process.kill)
            return process

        yield run
    printed = (tmp_path / "output").read_text()
    assert not [words for words in (TOKEN.partition(":")[2], "Agropoli", "Traceback") if words in printed], printed
