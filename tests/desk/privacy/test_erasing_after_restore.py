"""A restored backup is given the erasures that came after it."""

import json

import pytest

from assistant.desk.privacy.erasure import erasures
from assistant.logbook.queries.holds import active_holds
from assistant.logbook.store import Logbook
from assistant.readback.call import Speaker
from tests.desk.privacy.support import HIS, NAME, all_found_in, erase, found_in, words_of
from tests.review.samples import log
from tests.support import inteso


@pytest.fixture
def backup(logbook, railway, tmp_path):
    log(logbook, [(Speaker.DCO, "Chiedi a Scognamiglio.")])
    assert inteso("backup", tmp_path / "backup", "--home", logbook.home).exit_code == 0
    return tmp_path / "backup"


@pytest.mark.parametrize("by_list", [True, False])
def test_it_loses_what_the_logbook_lost_and_gains_its_holds(logbook, railway, backup, tmp_path, by_list):
    log(logbook, [(Speaker.DCO, "Pronto?")], dispatcher=railway.him.id)
    for options in (["--person", NAME], ["--person", "Scognamiglio"], ["--call", railway.calls.other]):
        erase(logbook.home, *options)
    inteso("hold", "--home", logbook.home, "--train", "79", "--reason", "Inchiesta")
    (folder := tmp_path / "list").mkdir()
    inteso("erasures", "--home", logbook.home, "-o", folder / "erasures.json")
    assert found_in(folder, *HIS, "ognamiglio") == []
    with Logbook.open(backup) as restored:
        new = log(restored, [(Speaker.DCO, "Dopo il ripristino.")])
        source = folder / "erasures.json" if by_list else logbook.home
        assert "Add --yes" in inteso("erase", "--home", backup, "--like", source).stdout
        assert all_found_in(backup, *HIS)
        erase(backup, "--like", source)
        assert found_in(backup, *HIS, "baradan", "ognamiglio") == []
        for call in vars(railway.calls).values():
            assert words_of(restored, call) == words_of(logbook, call)
        assert (words_of(restored, new), active_holds(restored)[0].scope.train) == ("Dopo il ripristino.", "79")
        head = restored.head()
        assert (erase(backup, "--like", source), restored.head(), len(erasures(restored))) == (None, head, 3)


def test_what_a_later_hold_kept_is_kept_there_too(logbook, railway, backup):
    inteso("hold", "--home", logbook.home, "--call", railway.calls.wrong, "--reason", "Inchiesta")
    erase(logbook.home, "--person", NAME, status=1)
    assert erase(backup, "--like", logbook.home)["keeps_record"]
    assert all_found_in(backup, "baradan", "rzetto") and found_in(backup, "zoviglia") == []


def test_another_logbooks_list_is_refused(logbook, backup, tmp_path):
    Logbook.open(tmp_path / "other", create=True).close()
    (tmp_path / "list.json").write_text(json.dumps({"format": "other"}))
    for source, cause in ((tmp_path / "other", "another logbook"), (tmp_path / "list.json", "not a list")):
        result = inteso("erase", "--home", backup, "--like", source, "--yes")
        assert result.exit_code == 2 and cause in result.stderr
