"""Fixtures for the tests of the logbook and of the desk."""

import pytest

from assistant.logbook.store import Logbook


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


@pytest.fixture
def logbook(home):
    with Logbook.open(home, create=True) as opened:
        yield opened
