"""`inteso record` from files, through the real checker. The names are invented."""

import json

import pytest

from tests.logbook.samples import LINES, transit
from tests.support import inteso

NOTICE = (
    "Il DCO dà avviso all'agente di condotta del treno 8642: apparecchiatura di rilevamento temperatura boccole posta"
    " al km 42+750 al transito vostro treno ha segnalato: A) allarme assoluto asse n° {axle} boccola destra senso"
    " marcia treno. Non si autorizza visita boccole lato interbinario."
)
PART_A = (
    f"DCO: Modulo M40 RTB parte A. {NOTICE} Data 2 marzo, numero 12/47, ore 10:32, DCO Ferri.\n"
    f"ADC: {NOTICE} Mio numero 5/83, agente di condotta Neri.\n"
)
OUTCOME = (
    "Treno 8642: in seguito alla visita del materiale, l'agente di condotta comunica di proseguire la corsa senza"
    " limitazioni di velocità."
)
PART_B = (
    f"ADC: Modulo M40 RTB parte B. {OUTCOME} Data 2 marzo, numero 6/21, ore 11:05, agente di condotta Neri.\n"
    f"DCO: {OUTCOME} Mio numero 13/09, DCO Ferri.\n"
)
FEED = json.dumps(transit(day="2024-03-02").to_json()) + "\n"


@pytest.fixture
def save(tmp_path):
    def saved(name, text, encoding="utf-8"):
        path = tmp_path / "in" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding)
        return path

    return saved


@pytest.fixture
def record(home):
    return lambda *arguments: inteso(
        "record", *arguments, "--home", home, "--line", LINES / "conventional.toml", "--jobs", 1
    )


def logged(home, *options):
    return [json.loads(line) for line in inteso("log", "--home", home, "--json", *options).stdout.splitlines()]


def test_a_folder_of_an_alarm_and_its_two_parts_is_all_well(home, save, record):
    save("a.txt", PART_A.format(axle=14)), save("b.txt", PART_B)
    result = record(save("feed.jsonl", FEED).parent)
    assert result.exit_code == 0, result.output
    assert [(row["procedure"], row["verdict"], row["alarm"], row["at"]) for row in logged(home)] == [
        ("M40RTB-A", "complete", "e1", "2024-03-02T10:32:00+01:00"),
        ("M40RTB-B", "complete", "e1", "2024-03-02T11:05:00+01:00"),
    ]
    assert len(logged(home, "--person", "ferri")) == 2
    assert inteso("verify", "--home", home).exit_code == 0


def test_a_faithful_readback_of_the_wrong_axle_is_flagged_when_the_feed_comes(home, save, record):
    record(save("a.txt", PART_A.format(axle=41)))
    result = record(save("feed.txt", FEED, "utf-16"))
    assert result.exit_code == 1
    assert "Dictated: assoluto asse 41 destra. The detector reported: assoluto asse 14 destra." in result.stdout
    assert logged(home)[0]["verdict"] == "complete"


def test_the_same_content_is_logged_once(home, save, record):
    files = save("b.txt", PART_B), save("copy.txt", PART_B), save("feed.jsonl", FEED * 2)
    assert "new events: 1," in record(*files).stdout
    before = inteso("verify", "--home", home).stdout
    assert record(*files).stdout.count("already logged") == 2
    assert (inteso("verify", "--home", home).stdout, len(logged(home))) == (before, 1)


def test_bad_files_and_lines_are_named_and_the_rest_is_logged(home, save, record, tmp_path):
    broken = save("broken.jsonl", '{"id": "e9"}\n')
    result = record(tmp_path / "absent.txt", broken, save("feed.jsonl", "{oops\n" + FEED), save("b.txt", PART_B))
    assert result.exit_code == 2
    assert all(place in result.stderr for place in ("absent.txt", "broken.jsonl, line 1", "feed.jsonl, line 1"))
    assert [row["alarm"] for row in logged(home)] == ["e1"]


def test_a_drill_at_a_given_time_stays_apart(home, save, record):
    record(save("b.txt", PART_B), "--drill", "--at", "2026-07-01 08:00")
    assert logged(home) == []
    assert [row["at"] for row in logged(home, "--drills")] == ["2026-07-01T08:00:00+02:00"]


def test_a_folder_may_hold_only_feeds_but_not_nothing(save, record):
    folder = save("labels.jsonl", '{"file": "a.txt"}').parent
    assert "holds no call and no feed" in record(folder).stderr
    save("feed.jsonl", json.dumps(transit(kind=None).to_json()))
    assert record(folder, save("quiet.jsonl", "")).exit_code == 0
