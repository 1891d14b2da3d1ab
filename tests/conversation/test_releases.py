"""Logbooks that earlier releases left in mid-conversation, at 10:30 on 3 March 2026. They are never rewritten.

Train 8642 owes a readback, 5836 gave a wrong one, and the voice note of 3712 is not yet recognised. A fourth driver
is in a drill, and the alarm of train 4410 awaits part A.
"""

import shutil
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest

from assistant.logbook import clock
from assistant.logbook.store import Logbook
from tests.conversation.support import READBACK, Room, User
from tests.support import inteso

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_open_calls_carry_on(release, tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: datetime(2026, 3, 3, 9, 31, tzinfo=UTC))
    home = shutil.copytree(release, tmp_path / "home")
    with Logbook.open(home) as logbook:
        room = Room(logbook, monkeypatch)
        room.keys = count(1000)  # Lower ones were used, and would be dropped as repeats.
        owing, mistaken, unheard, dco, learner = (User(room, account) for account in range(100, 105))
        (note,) = room.do(room.conversation.resume()).to_hear
        room.hear(note, READBACK.replace("8642", "3712"))
        assert unheard.read.startswith("Completo")
        assert owing.say(READBACK).startswith("Completo")
        assert mistaken.say(READBACK.replace("8642", "5836")).startswith("Completo")
        assert "CTC03" in learner.say("Inteso.")
        assert "4410" in dco.say("/stato")
        room.wait(minutes=3)
        assert "Nessuno ha preso in carico" in dco.read and "4410" in dco.read
        assert [len(logged.exchange.attempts) for logged in room.logged() if logged.filing.train == "5836"] == [1]
    assert inteso("verify", "--home", home).exit_code == 0
