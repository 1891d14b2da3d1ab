"""One person's data, and who is named as having exported."""

import getpass
import json
from zipfile import ZipFile

import pytest

from tests.desk.privacy.support import ACCOUNT, NAME, NUMBER, erase, found_in
from tests.support import inteso


@pytest.fixture
def exported(logbook, tmp_path):
    def export(who):
        result = inteso("export", "--home", logbook.home, "--person", who, "-o", path := tmp_path / f"{who}.zip")
        assert result.exit_code == 0, result.output
        with ZipFile(path) as archive:
            sounds = [name for name in archive.namelist() if name.startswith("audio/")]
            return json.loads(archive.read("data.json")), archive.read("index.html").decode(), sounds

    return export


def test_it_holds_their_record_calls_audio_and_what_others_said_of_them(railway, exported):
    (data, page, sounds), calls = exported(NAME), railway.calls
    assert (data["record"]["number"], data["record"]["telegram"], data["record"]["login"]) == (
        NUMBER,
        ACCOUNT,
        "uzorzetto",
    )
    assert [(call["call"], call["post"]) for call in data["calls"]] == [
        *((call, "dispatcher") for call in (calls.wrong, calls.notice, calls.bare, calls.assigned)),
        (calls.signed, None),
    ]
    assert len(sounds) == 3 and {"drill-set", "enrolment", "listening"} < {one["kind"] for one in data["entries"]}
    for text in (json.dumps(data), page):
        assert all(words in text for words in ("ambaradan", "galantuomo", "Meglio di zorzetto", "Esposto su"))
    assert data["working_state"] == [{"space": "passwords", "count": 1, "values": []}]


def test_it_holds_nobody_elses_name_or_assessment(logbook, railway, exported):
    logbook.append(
        "comment", {"call": railway.calls.notice, "text": "Bianchi era distratto."}, actor=railway.trainer.id
    )
    his, page, _ = exported(NAME)
    assert not [
        word for word in ("Bianchi", "Ferri", "Marino", "baraonda", "distratto") if word in json.dumps(his) + page
    ]
    assert [one["verdict"] for call in his["calls"][:2] for one in call["exchanges"]] == [None, "complete"]
    drivers, page, _ = exported("Ivo Bianchi")
    assert drivers["calls"][0]["exchanges"][0]["own_faults"] == [{"kind": "mismatch", "what": "binario"}]
    assert "distratto" in page and "Zorzetto" not in page
    trainers, page, _ = exported("Anna Ferri")
    assert "review" in {one["kind"] for one in trainers["entries"]}
    assert not [
        word for word in ("baraonda", "mismatch", "distratto", "Zorzetto") if word in json.dumps(trainers) + page
    ]


def test_a_name_that_is_nowhere_writes_no_file(logbook, tmp_path):
    result = inteso("export", "--home", logbook.home, "--person", "Ugo Nessuno", "-o", tmp_path / "none.zip")
    assert (result.exit_code, (tmp_path / "none.zip").exists()) == (2, False) and "nothing is held" in result.stderr


def test_the_export_of_a_name_is_erased_with_it(logbook, railway, exported):
    logbook.append("comment", {"call": railway.calls.other, "text": "Lo dice Scognamiglio."})
    assert len(exported("Scognamiglio")[0]["entries"]) == 1
    erase(logbook.home, "--person", "Scognamiglio")
    assert found_in(logbook.home, "ognamiglio") == []


def test_an_export_names_its_maker_and_its_reason_or_that_none_was_given(logbook, railway, tmp_path):
    options = ("export", "--home", logbook.home, "--train", "3712", "-o")
    assert "with no reason" in inteso(*options, tmp_path / "a.zip").stdout
    inteso(*options, tmp_path / "b.zip", "--by", "Ada Neri", "--reason", "Inchiesta")
    logged = [(entry.body["by"], entry.body["reason"]) for entry in logbook.of_kind("export")]
    assert logged == [(getpass.getuser(), None), ("Ada Neri", "Inchiesta")]
    with ZipFile(tmp_path / "b.zip") as archive:
        assert b"Ada Neri" in archive.read("index.html")
