import csv
import json

import pytest

from tests.logbook.samples import at, event, log_call, log_events, part_a, part_b, report, transit
from tests.support import inteso

HOSTILE = "=1+1;@x <script>alert(1)</script> \x1b[31m"


@pytest.fixture
def run(logbook):
    log_call(logbook, report("CTC01", text="ripartite"), at("11:10"))
    log_call(logbook, part_b(speed="60", vehicle_1="318353752046", number="5/91"))
    log_call(logbook, part_a(number="12/47", surname=HOSTILE, text=HOSTILE))
    log_events(logbook, transit())
    return lambda *arguments: inteso(*arguments, "--home", logbook.home)


def rows(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_story_is_in_order_whatever_was_logged_first(run):
    result = run("trace", 8642, "--json")
    assert [step["step"] for step in rows(result)] == ["alarm", "duty", "part A", "part B", "restart"]
    assert result.exit_code == 0
    text = run("trace", 8642).stdout
    assert "10:20  alarm       e1 at RTB-42, km 42+750: assoluto axle 14 destra" in text
    assert "readback: ripartite" in text and "\x1b" not in text
    assert run("trace", 1).exit_code == 2


def test_a_story_crosses_midnight_and_flags_what_is_open(run, logbook):
    log_events(logbook, transit("late", "23:55", train="77"))
    assert "alarm-not-notified" in run("log", "--alarms", "--train", 77).stdout
    log_call(logbook, part_a(train="77", date="03/03/2026", time="00:05"))
    for day in ("2026-03-02", "03/03/2026"):
        result = run("trace", 77, "--date", day, "--json")
        assert (result.exit_code, [step["step"] for step in rows(result)]) == (1, ["alarm", "duty", "part A"])


def test_the_log_shows_italian_time_and_the_alarm(run):
    (row,) = rows(run("log", "--json", "--procedure", "M40RTB-A", "--date", "2026-03-02", "--alarm", "e1"))
    assert (row["at"], row["alarm"], row["verdict"]) == ("2026-03-02T10:32:00+01:00", "e1", "complete")
    assert row["items"]["axle_1"]["sent"] == "14"
    assert run("log", "--verdict", "mismatch").stdout == ""


def test_no_cell_of_the_table_is_a_formula(run):
    first, *_ = csv.DictReader(run("log", "--csv").stdout.splitlines())
    assert first["surname"].startswith("'=1+1;'@x")


def test_the_m125_holds_alarms_outcomes_and_outages(run, logbook):
    log_events(logbook, event("o", "14:00", type="out-of-service", detector="RTB-42"))
    log_events(logbook, event("i", "16:30", type="in-service", detector="RTB-42"))
    page = run("register", "m125", "RTB-42").stdout
    for value in ("42+750", "Salerno", "10:20", "318353752046", "60 km/h", "12/47", "14:00", "16:30"):
        assert value in page
    assert "Nessun allarme" in run("register", "m125", "RTB-42", "--from", "2026-03-03").stdout
    assert "the logbook has RTB-42" in run("register", "m125", "RTB-1").stderr


def test_the_m100b_lists_numbered_messages_as_text(run, logbook):
    log_call(logbook, part_b(verdict="mismatch", time="12:00"))
    page = run("register", "m100b", "--date", "2026-03-02").stdout
    assert page.index("12/47") < page.index("5/91") < page.index("da considerare non trasmesso")
    assert "<script>" not in page and "&lt;script&gt;" in page and "ripartite" not in page


def test_the_riepilogo_counts_complete_forms_and_lists_pilotage(run, logbook):
    assert "nessuna prescrizione da consegnare" in run("register", "riepilogo", 8642).stdout
    for verdict in ("complete", "complete", "incomplete"):
        log_call(logbook, report("M3", verdict, seat="Salerno"))
    for _ in range(2):
        run(
            "register",
            "pilotage",
            8642,
            "--date",
            "2026-03-02",
            "--km",
            "50+100",
            "--between",
            "Omignano",
            "Ascea",
            "--pilot",
            "Neri",
        )
    page = run("register", "riepilogo", 8642).stdout
    assert "Salerno</td><td>2</td>" in page
    assert page.count("pilotaggio km. 50+100 fra le stazioni di Omignano e di Ascea") == 1
