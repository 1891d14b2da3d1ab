"""The bot's memory, uploads, recorders' files and the telephone's journals."""

import io
import time

import pytest

from assistant.conversation.core.persistent_state import Memory
from assistant.desk.intake.line_checkers import Lines
from assistant.desk.intake.recorders.metadata_lookup import MetadataLookup
from assistant.desk.intake.recorders.watching import Recorder, Watcher
from assistant.desk.intake.uploads import Uploads, upload_files
from assistant.desk.privacy.policy import Policy, set_policy
from assistant.logbook import clock
from assistant.logbook.locks import sole_telephone
from assistant.logbook.queries.call_data_classes import Circumstances
from assistant.logbook.queries.people import everyone
from assistant.telephone.journal import Began, Joined, JournalWriter
from tests.conversation.support import ORDER, OTHER_ORDER, OTHER_READBACK, READBACK, WRONG, Room, alarm
from tests.desk.privacy.support import HIS, NAME, NUMBER, all_found_in, erase, found_in
from tests.review.samples import checker, transcript
from tests.support import inteso


@pytest.fixture
def room(logbook, monkeypatch):
    return Room(logbook, monkeypatch)


def on_a_call(room, dispatcher=NAME, driver="Quirino Pappalardo"):
    dco, driver = room.join(dispatcher, "dco"), room.join(driver, "driver")
    driver.say("/treno 8642")
    dco.say("/chiama 8642")
    return dco, driver


def forget_the_download(room):
    (room.logbook.home / "note.ogg").unlink()


def test_the_running_bot_forgets_a_dispatcher_and_goes_on(room):
    dco, driver = on_a_call(room)
    dco.speak(ORDER.replace("Marino", "Zorzetto"))
    driver.say(READBACK)
    driver.say("Che ambaradan.")
    room.do(room.conversation.take_event(alarm()))
    dco.say(OTHER_ORDER.replace("Marino", "Zorzetto"))
    room.conversation.receive([dco.message("Un putiferio.")])  # Its relay stays in the outbox.
    forget_the_download(room)
    assert all_found_in(room.logbook.home, "rzetto", "baradan", "tiferio")
    erase(room.logbook.home, "--person", NAME)
    assert found_in(room.logbook.home, "rzetto", "lderico", "baradan", "tiferio", "istradamento") == []
    assert dco.say("/stato").startswith("Non sei abilitato")
    assert "Completo" not in driver.say(OTHER_READBACK)
    room.wait(minutes=10)
    successor = room.join("Rita Marino", "dco")
    assert "8642" in successor.say("/stato") and "Zorzetto" not in successor.read + driver.say("/stato")
    successor.say("/chiama 8642")
    assert "Errore interno" not in successor.say(ORDER) + driver.read
    assert found_in(room.logbook.home, "rzetto") == []


def test_a_driver_leaves_their_train_and_the_preview_names_the_exchange(room):
    dco, driver = on_a_call(room, "Rita Marino")
    dco.say(ORDER)
    driver.say(WRONG)
    assert erase(room.logbook.home, "--person", driver.id)["trains_on_call"] == ["8642"]
    assert found_in(room.logbook.home, "ppalardo", "binario 2") == []
    assert Memory(room.logbook, "test").trains.items() == []
    assert "Errore interno" not in dco.say(ORDER) + dco.say("/stato")


def test_a_call_takes_its_own_messages_and_voice_notes_and_no_others(room):
    dco, driver = on_a_call(room, "Rita Marino")
    dco.say(OTHER_ORDER)
    driver.say(OTHER_READBACK)
    dco.speak(ORDER)
    driver.say(WRONG)
    driver.speak(READBACK)
    dco.say("Che ambaradan.")
    forget_the_download(room)
    assert erase(room.logbook.home, "--call", room.logged()[1].call)["recordings"] == 2
    assert found_in(room.logbook.home, "istradamento", "baradan") == []
    assert [one["text"] for one in room.entries("message")][:2] == [OTHER_ORDER, OTHER_READBACK]
    dco.say(ORDER)
    assert driver.say(READBACK).startswith("Completo")


def test_the_notice_is_shown_at_enrolment_and_on_request(room):
    before = room.join("Ivo Bianchi", "driver")
    assert "onservazione" not in before.read and "non ha caricato" in before.say("/privacy")
    set_policy(room.logbook, Policy(audio_days=30, notice="Titolare: <la ferrovia>."))
    newcomer = room.join("Eva Serra", "driver")
    for text in (newcomer.read, before.say("/privacy")):
        assert "Titolare: <la ferrovia>." in text and "Audio: 30 giorni" in text
    assert [one["person"] for one in room.entries("notice-shown")] == [newcomer.id, before.id]


def test_uploads_that_wait_are_deleted_if_they_name_the_person(logbook, railway, monkeypatch):
    monkeypatch.setattr(Uploads, "_work", lambda *_: None)
    uploads, his = Uploads(logbook.home, Lines(checker())), transcript().replace("Marino", "Zorzetto")
    files = {"a.txt": his.encode("utf-16"), "Zorzetto.wav": b"\xff", "b.txt": transcript().encode(), "c.wav": b"\xff\0"}
    for name, content in files.items():
        uploads.take(logbook, io.BytesIO(content), name, Circumstances(clock.now()), railway.trainer.id)
    done = erase(logbook.home, "--person", NAME)
    assert sorted(path.read_bytes() for path in upload_files(logbook.home)) == [files["b.txt"], files["c.wav"]]
    assert (done["files"], [name[-4:] for name in done["unread_files"]]) == (2, [".wav"])
    assert found_in(logbook.home, *HIS) == []


def journal(home, stem, *parties):
    (home / "telephone").mkdir(exist_ok=True)
    writer = JournalWriter(home / "telephone" / f"{stem}.call")
    for event in (Began(time.time(), None, False), *parties):
        writer.add(0, event)
    writer.close()
    (home / "telephone" / f"{stem}.flac").touch()


def test_their_journals_go_unless_the_call_is_in_progress(logbook, railway):
    home = logbook.home
    journal(home, "named", Joined("4711", "ZORZETTO U."))
    journal(home, "numbered", Joined(NUMBER, ""))
    journal(home, "other", Joined("4712", "Rita Marino"))
    with sole_telephone(home):
        assert len(erase(home, "--person", "Ivo Bianchi")["unread_files"]) == 3
        assert '"files": 0' in inteso("erase", "--home", home, "--person", NAME, "--json").stdout
    assert erase(home, "--person", NAME)["unread_files"] == ["telephone/other.call"]
    assert ({path.stem for path in (home / "telephone").iterdir()}, found_in(home, *HIS)) == ({"other"}, [])


def test_a_watched_folder_does_not_bring_them_back(logbook, tmp_path):
    (folder := tmp_path / "recorder").mkdir()
    (folder / "one.txt").write_text(transcript().replace("Marino", "Zorzetto"))
    (folder / "list.csv").write_text(f"file;treno;dco\none.txt;5836;{NAME}\n")

    def look():
        watcher = Watcher(logbook.home, Lines(checker()), Recorder(folder, MetadataLookup(), settle=0, wait=0))
        assert not watcher.look().refused

    look()
    assert [person.name for person in everyone(logbook)] == [NAME]
    erase(logbook.home, "--person", NAME)
    look()
    assert (len(list(logbook.of_kind("call"))), found_in(logbook.home, *HIS)) == (1, [])
