import logging

import pytest

from assistant.logbook.store import Logbook
from tests.conversation.support import Room
from tests.support import inteso


@pytest.fixture
def room(tmp_path, monkeypatch, caplog):
    with Logbook.open(tmp_path / "home", create=True) as logbook:
        yield Room(logbook, monkeypatch)
    assert inteso("verify", "--home", tmp_path / "home").exit_code == 0
    faults = [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
    assert not [fault for fault in faults if "not handled" in fault]


@pytest.fixture
def driver(room):
    user = room.join("Anna De Luca", "driver")
    user.say("/treno 8642")
    return user


@pytest.fixture
def dco(room, driver):
    user = room.join("Paolo Marino", "dco")
    user.say("/chiama 8642")
    return user
