"""A mistake in a call's details or in a person's record is corrected by a logged entry."""

import json

import pytest

from assistant.desk.intake.line_checkers import Lines
from assistant.desk.staff.call_participants import Mention, identify
from assistant.logbook.audio import audio_before
from assistant.logbook.queries.people import Role, any_person
from assistant.logbook.upkeep.verify import audit_logbook
from tests.logbook.samples import CONVENTIONAL, HIGH_SPEED, LINES, at, only
from tests.review.samples import OFF_SCRIPT, ctc01, log, log_alarm, part_a, text_of, transcript
from tests.review.test_queue import listed
from tests.support import inteso


@pytest.fixture(scope="module")
def lines():
    return Lines.load([LINES / "conventional.toml", LINES / "high-speed.toml"])


def amend(trainer, logbook, call, **fields):
    usual = {"version": only(logbook, call).version, "at": "2026-03-02T10:00", "line": CONVENTIONAL.name}
    return trainer.submit(f"/calls/{call}/details", **usual | fields)


def test_a_new_date_moves_the_call_and_keeps_what_people_did(trainer, people, logbook):
    call = log(logbook, ctc01(echoed="2"), at("10:00", "2062-03-02"), audio=True)
    trainer.submit(f"/calls/{call}/parties", driver=people.driver)
    trainer.submit(f"/calls/{call}/exchanges/1/review", verdict="complete", version=call, text="Dice tre.")
    amend(trainer, logbook, call, text="Anno sbagliato.")
    logged = only(logbook, call)
    assert (logged.link.at, logged.review, logged.counts_for[1]) == (at("10:00"), "complete", people.driver)
    page = text_of(trainer.get(f"/calls/{call}"))
    assert all(words in page for words in ("02/03/2062", "Anno sbagliato.")) and "trascrizione precedente" not in page
    assert "A suo carico" not in page and len(audio_before(logbook, at("11:00"))) == 1
    assert amend(trainer, logbook, call, version=call, drill="true").status_code == 409
    amend(trainer, logbook, call)
    assert len(list(logbook.of_kind("amendment"))) == 1
    assert audit_logbook(logbook.home).problems == []


def test_the_drill_mark_takes_a_call_out_of_service_and_puts_it_back(trainer, logbook):
    alarm, call = log_alarm(logbook).entry, log(logbook, part_a(), "06:24")
    for drill, linked in ((True, None), (False, alarm)):
        amend(trainer, logbook, call, at="2026-03-02T06:24", drill=drill)
        assert (listed(trainer, view="drills") == [call], only(logbook, call).link.alarm) == (drill, linked)


def test_another_line_judges_the_call_again(trainer, logbook):
    call = log(logbook, ctc01())
    trainer.submit(f"/calls/{call}/exchanges/1/review", verdict="complete", version=call)
    amend(trainer, logbook, call, line=HIGH_SPEED.name)
    logged = only(logbook, call)
    assert (logged.circumstances.line, logged.review, logged.pending) == (HIGH_SPEED.name, None, True)
    assert "not-for-this-line" in {finding.rule for finding in logged.findings}
    assert audit_logbook(logbook.home).problems == []


def test_a_call_with_no_procedure_is_amended_too(trainer, logbook):
    call = log(logbook, OFF_SCRIPT)
    trainer.submit(f"/calls/{call}/details", version=call, at="2026-02-20T08:00")
    assert listed(trainer, until="2026-02-20") == [call]


def test_the_future_an_unknown_line_and_the_bots_calls_are_refused(trainer, calls, logbook, home, tmp_path):
    call, future = log(logbook, ctc01()), "2062-03-02T10:00"
    head, file = logbook.head(), tmp_path / "a.txt"
    assert "nel futuro" in trainer.submit("/uploads", files={"file": ("a.txt", transcript())}, at=future).text
    assert "nel futuro" in amend(trainer, logbook, call, at=future).text
    assert "non è fra quelle" in amend(trainer, logbook, call, line="Nessuna").text
    assert "passata dal bot" in amend(trainer, logbook, calls.wrong, drill="true").text
    file.write_text(transcript(), "utf-8")
    assert "has not come yet" in inteso("record", file, "--at", future, "--home", home).stderr
    assert logbook.head() == head


def test_a_new_name_and_role_show_everywhere_and_the_calls_stay_theirs(trainer, people, calls, logbook):
    page, opened_at = f"/people/{people.stranger}", logbook.head()[0]
    trainer.submit(f"{page}/identity", name="Eva Sierra", role="dm")
    assert listed(trainer, person="sierra") == [calls.other]
    assert "Eva Sierra" in trainer.get(f"/calls/{calls.other}").text
    assert all(
        words in text_of(trainer.get(page)) for words in ("Nell'altro ruolo: 1 scambio", "Scheda aperta Eva Serra")
    )
    assert identify(logbook, Mention(Role.DM, "Eva Serra", None)).id == people.stranger
    assert trainer.submit(f"{page}/identity", name="Eva Serra", role="driver", as_of=opened_at).status_code == 409
    assert trainer.submit(f"{page}/identity", name="Eva Sierra", role="trainer").status_code == 400
    for action in ("identity", "reinstatement"):
        assert trainer.submit(f"/people/{people.auditor}/{action}", name="X", role="dm").status_code == 403
    assert audit_logbook(logbook.home).problems == []


def test_a_revocation_is_undone_but_no_old_session_comes_back(trainer, visitor, people, logbook):
    driver = visitor(people.driver)
    for action in ("revocation", "reinstatement"):
        trainer.submit(f"/people/{people.driver}/{action}")
    assert (driver.get("/").status_code, visitor(people.driver).get("/").status_code) == (303, 200)
    assert [entry.actor for entry in logbook.of_kind("reinstatement")] == [people.trainer]


def test_the_command_corrects_and_reinstates_anyone(people, logbook, home):
    def run(*arguments):
        return inteso("people", *arguments, "--home", home, "--json")

    assert json.loads(run("edit", "Ugo Leone", "--name", "Ugo Leoni", "--role", "trainer").stdout)["role"] == "trainer"
    assert [run("edit", "Ugo Leoni", *bad).exit_code for bad in ((), ("--name", " "))] == [2, 2]
    assert [run(option, "Ugo Leoni").exit_code for option in ("--reinstate", "--revoke", "--reinstate")] == [2, 0, 0]
    assert not any_person(logbook, people.auditor).revoked
