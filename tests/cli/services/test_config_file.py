from pathlib import Path

import pytest

from assistant.cli.services.config_file import Config
from tests.logbook.samples import CONVENTIONAL, HIGH_SPEED, LINES
from tests.support import inteso

DEPLOY = Path(__file__).parents[3] / "deploy"


def written(folder, text):
    (folder / "inteso.toml").write_text(text, "utf-8")
    return folder / "inteso.toml"


def test_the_sample_loads_and_its_paths_are_taken_from_its_folder():
    config = Config(DEPLOY / "inteso.toml")
    assert (config.home, config.line) == (Path("/var/lib/inteso"), DEPLOY / "line.toml")
    assert (config.bot.waits.reminder.seconds, config.pages.port, config.feed.origin.name) == (120, 8000, "feed.jsonl")


def test_a_broker_takes_its_password_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("INTESO_MQTT_PASSWORD", "secret")
    text = "model = 'whisper-small'\n[feed]\naddress = 'mqtts://127.0.0.1/rtb'\nmqtt_user = 'dco'\nmqtt_ca = 'ca.pem'"
    config = Config(written(tmp_path, text))
    broker = config.feed.origin
    assert (broker.username, broker.password, broker.client_id) == ("dco", "secret", None)
    assert (broker.ca_file, config.model) == (tmp_path / "ca.pem", Path("whisper-small"))


def test_each_feed_and_recorder_has_its_line(tmp_path):
    first, second = LINES / "conventional.toml", LINES / "high-speed.toml"
    text = f"line = '{first}'\n[[feed]]\naddress = 'a'\n[[feed]]\naddress = 'b'\nline = '{second}'\n"
    config = Config(
        written(tmp_path, f"{text}[[recorder]]\nfolder = 'x'\nline = '{second}'\n[[recorder]]\nfolder = 'y'")
    )
    assert config.lines().names == [CONVENTIONAL.name, HIGH_SPEED.name]
    assert {line: feed.origin.name for line, feed in config.feeds.items()} == {first: "a", second: "b"}
    assert [(one.folder.name, one.line) for one in config.recorders] == [("x", HIGH_SPEED.name), ("y", None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "nothing to run"),
        ("[page]", "page: unknown key"),
        ("[pages]\nline = 'line.toml'", "pages.line: unknown key"),
        ("[pages]\nport = 70000", "pages.port"),
        ("[bot]\nremind = 400", "remind must be shorter"),
        ("[bot]\ntoken = '1:secret'", "INTESO_TELEGRAM_TOKEN, not in this file"),
        ("[feed]\naddress = 'mqtt://dco:secret@127.0.0.1'", "INTESO_MQTT_PASSWORD"),
        ("[feed]", "feed.address"),
        ('home = "C:\\new"\n[pages]', "home: holds a control character"),
        ("[recorder]", "recorder.folder"),
        ("[recorder]\nfolder = 'a'\npattern = '{treno}'", "{treno}, which is unknown"),
        ("[recorder]\nfolder = 'a'\npattern = '{date:%b}'", "only a date or time takes a format"),
        ("[recorder]\nfolder = 'a'\ntimezone = 'Roma'", "timezone: 'Roma'"),
        ("[recorder]\nfolder = 'a'\ncolumns = { treno = 'T' }", "columns.treno: unknown key"),
        ("home = 'home'\n[recorder]\nfolder = '.'", "the home is inside this folder"),
        ("[[feed]]\naddress = 'a'\n[[feed]]\naddress = 'b'", "two feeds are of one line"),
        ("[pages", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_in_one_line(tmp_path, text, cause):
    result = inteso("run", written(tmp_path, text))
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, "inteso.toml: " in line, cause in line, "secret" in line) == (2, True, True, False)
