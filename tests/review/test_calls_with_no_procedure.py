"""A call with no procedure is listed wherever its train's or its day's calls are."""

import json

import pytest

from assistant.logbook.tables.train_number_extraction import trains_named
from assistant.readback.call import Speaker
from tests.review.samples import OFF_SCRIPT, ctc01, log, table_of, text_of
from tests.review.test_queue import listed
from tests.support import inteso


@pytest.fixture
def day(logbook):
    return log(logbook, ctc01(), "09:00"), log(logbook, OFF_SCRIPT, "10:00"), log(logbook, ctc01(), "11:00")


@pytest.mark.parametrize(
    ("words", "trains"),
    [
        ("Treno n° 5836, vai pure.", ["5836"]),
        ("treno cinque otto tre sei, vai pure", ["5836"]),
        ("Treno 21.914, 3 minuti; poi il treno 5 8 3 6", ["21914", "5836"]),
        ("Treni 77, 5836 e 4410 fermi", ["77", "5836", "4410"]),
        ("Il treno due minuti fa, al km 42", []),
    ],
)
def test_its_trains_are_read_from_its_words(words, trains):
    assert trains_named([words]) == trains


def test_the_pages_and_downloads_list_it(trainer, day):
    _, bare, _ = day
    for query in ({"train": "5836"}, {"since": "2026-03-02", "until": "2026-03-02"}, {"q": "5836"}):
        assert listed(trainer, sort="oldest", **query) == list(day)
    assert listed(trainer, q="supera rosso") == [bare]
    assert bare not in listed(trainer, verdict="complete") + listed(trainer, train="583") + listed(
        trainer, view="drills"
    )
    for path in ("/replay?train=5836", "/registers/riepilogo?train=5836"):
        assert "supera il rosso" in text_of(trainer.get(path))
    assert "una chiamata senza procedura" in text_of(trainer.get("/registers/m100b"))
    assert [row["procedure"] for row in table_of(trainer.submit("/export/table"))] == ["CTC01"] * 2
    assert table_of(trainer.submit("/export/table", all_calls="true"))[1]["procedure"] == "no procedure"
    (row,) = table_of(trainer.submit("/export/table", format="xlsx", view="unrecognised"))
    assert (row["Treno"], row["Procedura"], "supera il rosso" in row["Parole"]) == ("5836", "senza procedura", True)


def test_the_commands_list_it_and_keep_their_released_json_and_csv(home, day):
    def lines(*command):
        return inteso(*command, "--home", home).stdout.splitlines()

    assert "5836    no procedure" in lines("log", "--train", "5836")[1]
    assert "dco: Treno 5836, vai pure" in "\n".join(lines("trace", "5836"))
    for command in (("log", "--json"), ("trace", "5836", "--json")):
        assert [json.loads(line)["procedure"] for line in lines(*command)] == ["CTC01"] * 2
        assert [json.loads(line)["procedure"] for line in lines(*command, "--all-calls")] == ["CTC01", None, "CTC01"]
    assert (len(lines("log", "--csv")), len(lines("log", "--csv", "--all-calls"))) == (3, 4)


def test_a_train_with_no_other_call_is_found_and_each_train_is_named(trainer, visitor, people, logbook, home):
    bare = log(logbook, [(Speaker.DCO, "Di' al treno 4410 di andare.")], train="77", driver=people.driver)
    for client in (trainer, visitor(people.driver)):
        for train in ("77", "4410"):
            assert "treni 77 e 4410" in text_of(client.get(f"/replay?train={train}"))
    assert "Treni 77 e 4410" in text_of(trainer.get(f"/calls/{bare}"))
    assert listed(trainer, person="bianchi") == [bare]
    assert inteso("trace", "4410", "--home", home).exit_code == 0
    assert "add --all-calls" in inteso("trace", "4410", "--json", "--home", home).stderr
    both = [*ctc01(), *ctc01(train="21914", place="Ascea")]
    assert "Treni 5836 e 21914" in text_of(trainer.get(f"/calls/{log(logbook, both)}"))
    assert "Nell'ordine: treno 21914" in text_of(trainer.get(f"/calls/{log(logbook, both, train='5836')}"))
