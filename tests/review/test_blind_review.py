"""Nothing that a trainer can ask for depends on a sealed call's verdict, and only a blind decision is a measurement."""

import re
from contextlib import ExitStack
from dataclasses import replace
from datetime import date

import pytest

from assistant.desk.audit.sampling import draw
from assistant.desk.intake.call_logging import decide, exchanges_of
from assistant.desk.staff.enrolment import add_person
from assistant.logbook import clock
from assistant.logbook.queries.counts import faults_of
from assistant.logbook.queries.people import Role
from assistant.logbook.queries.statistic_definitions import Measure
from assistant.logbook.store import Logbook
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.report import Finding, Status, Verdict
from tests.logbook.samples import at, log_call, log_events, only, part_a, part_b, report, transit
from tests.review.samples import ctc01, log, table_of, text_of
from tests.review.serving import Visitor, served
from tests.review.test_access import filled, routes
from tests.review.test_queue import listed

DAY = date(2026, 3, 2)
ENTRIES_A_CALL = 20
QUERIES = {
    "/": [
        *("q=parole", "failed=true", "failed=false", "verdict=complete", "verdict=uncertain", "reviewed=true"),
        *("pending=false", "finding=error-not-caught", "finding=no-part-b", "fault=mismatch", "notice_over=-1"),
        *("view=alarms", "sort=procedure"),
        *(f"measure={measure}&result={result}" for measure in Measure for result in ("miss", "excluded")),
    ],
    "/replay": ["train=8642", "alarm={alarm}"],
    "/people/{person}": ["whole=true", "fault=mismatch", "verdict=mismatch"],
    "/data/person": ["who={person}"],
    "/registers/m125": ["detector=RTB-42"],
    "/registers/riepilogo": ["train=8642"],
}


def failed(judged):
    """The same words, judged wrong after an earlier attempt."""
    (exchange,) = judged.exchanges
    train = replace(exchange.items["train"], read_back="8643", status=Status.MISMATCH)
    wrong = replace(exchange, verdict=Verdict.MISMATCH, items=exchange.items | {"train": train})
    finding = Finding("error-not-caught", "§2.5", "Not caught.", "Non rilevato.")
    return replace(judged, exchanges=(replace(wrong, findings=(finding,), attempts=(wrong,)),))


def sampled_day(logbook, judge):
    """An alarm's whole case and a form, all drawn. Each call has the same entry whatever its verdict."""
    trainer, colleague, driver = (
        add_person(logbook, "Prova", role).id for role in (Role.TRAINER, Role.TRAINER, Role.DRIVER)
    )
    ((alarm, _),) = log_events(logbook, transit())
    calls = []
    for judged, hour in (
        (part_a(), "10:32"),
        (part_b(speed="60"), "11:05"),
        (report("CTC01"), "11:10"),
        (report("M3"), "12:00"),
    ):
        calls.append(log_call(logbook, judge(judged), at(hour), driver=driver))
        logged = only(logbook, calls[-1])
        decide(
            logbook,
            "review",
            logged,
            Verdict.COMPLETE if hour == "12:00" else logged.outcome,
            colleague,
            reason=logged.outcome,
        )
        pad(logbook, calls[-1])
    sample = draw(logbook, DAY, DAY, None, 9, "x", trainer)
    return trainer, calls, {"person": driver, "alarm": alarm.entry, "sample": sample}


def sampled_part_b(logbook, judge):
    """Only part B is drawn. The findings on part A and on the restart would tell whether it was complete."""
    trainer, dispatcher = (add_person(logbook, "Prova", role).id for role in (Role.TRAINER, Role.DCO))
    ((alarm, _),) = log_events(logbook, transit())
    answer = log_call(logbook, judge(part_b()), at("11:05"))
    sample = draw(logbook, DAY, DAY, None, 9, "x", trainer)
    calls = [answer]
    for judged, hour in ((part_a(), "10:32"), (report("CTC01"), "11:10")):
        calls.append(log_call(logbook, judged, at(hour), dispatcher=dispatcher))
        pad(logbook, calls[-1])
    return trainer, calls, {"person": dispatcher, "alarm": alarm.entry, "sample": sample}


def pad(logbook, call):
    while logbook.head()[0] < call + ENTRIES_A_CALL:
        logbook.append("padding", {})


def everything_shown(client, calls, known):
    paths = [f"{route}?{query}" for route in routes("GET") for query in ("", *QUERIES.get(route, ()))]
    for path in dict.fromkeys(filled(path, call=call, **known) for path in paths for call in calls):
        answer = client.get(path)
        yield path, answer.status_code, re.sub(r'name="(token|seed)" value="\w+"', "", answer.text)
    for kind in ("csv", "xlsx"):
        yield kind, table_of(client.submit("/export/table", format=kind))
    for route in routes("POST"):
        if route.startswith(("/calls", "/export")):
            for scope in ({"call": calls[1]}, {"train": "8642"}, {"alarm": known["alarm"]}):
                answer = client.submit(filled(route, call=calls[0]), **scope)
                yield route, answer.status_code, text_of(answer)


@pytest.mark.slow
@pytest.mark.parametrize("story", [sampled_day, sampled_part_b])
def test_every_route_answers_alike_whatever_the_verdicts(tmp_path, lines, monkeypatch, story):
    monkeypatch.setattr(clock, "now", lambda: at("18:00"))
    shown = []
    for name, judge in (("right", lambda judged: judged), ("wrong", failed)):
        with ExitStack() as stack:
            logbook = stack.enter_context(Logbook.open(tmp_path / name, create=True))
            with logbook.transaction():
                trainer, calls, known = story(logbook, judge)
            client = stack.enter_context(Visitor(stack.enter_context(served(logbook.home, lines))))
            shown.append(list(everything_shown(client.enter(logbook, trainer), calls, known)))
    for right, wrong in zip(*shown, strict=True):
        assert right == wrong
    assert not any(answer[1] == 500 for answer in shown[0])


def test_what_is_withheld_says_so_and_an_auditor_gets_it_whole(trainer, visitor, people, logbook):
    log_events(logbook, transit())
    for judged in (part_a(), report("M3")):
        log_call(logbook, judged, at("10:32"))
    draw(logbook, DAY, DAY, None, 9, "x", people.trainer)
    for path in ("m100b", "m125?detector=RTB-42", "riepilogo?train=8642"):
        sheet = text_of(trainer.get(f"/registers/{path}"))
        assert "sito riservato" in sheet and not re.search("incerto|Rilievo|nessuna prescrizione", sheet)
    assert "non notificato" not in trainer.get("/replay").text + trainer.get("/replay?train=8642").text
    assert {row["verdict"] for row in table_of(trainer.submit("/export/table"))} == {"withheld"}
    assert "Decidila prima" in trainer.submit("/export", train="8642").text
    auditor = visitor(people.auditor)
    assert {row["verdict"] for row in table_of(auditor.submit("/export/table"))} == {"complete"}
    assert auditor.submit("/export", train="8642").status_code == 200


def test_another_calls_finding_does_not_tell_and_links_are_logged_from_the_truth(trainer, people, logbook):
    log_events(logbook, transit())
    answer = log_call(logbook, part_b(), at("11:05"))
    draw(logbook, DAY, DAY, None, 9, "x", people.trainer)
    notice = log_call(logbook, part_a(), at("10:32"))
    trainer.submit(f"/calls/{notice}/exchanges/1/review", verdict="complete", version=notice)
    assert only(logbook, notice).link.findings == ()
    decide(logbook, "confirmation", only(logbook, answer), Verdict.MISMATCH, people.driver)
    assert "Manca la parte B" not in trainer.get(f"/calls/{notice}").text
    assert listed(trainer, finding="no-part-b") == []
    trainer.submit(f"/calls/{answer}/sample-review", version=answer, verdict_1="mismatch")
    assert listed(trainer, finding="no-part-b") == [notice]
    assert audit_logbook(logbook.home).problems == []


@pytest.mark.parametrize(
    "path", ["/calls/{}", "/calls/{}/exchanges/1/form", "/calls/{}/correction", "/replay?train=5836"]
)
def test_a_call_that_its_reviewer_had_opened_is_decided_but_not_measured(trainer, visitor, people, logbook, path):
    opened, fresh = log(logbook, ctc01()), log(logbook, ctc01(train="77"))
    trainer.get(path.format(opened))
    visitor(add_person(logbook, "Un Collega", Role.TRAINER).id).get(f"/calls/{fresh}")
    sample = draw(logbook, DAY, DAY, None, 9, "x", people.trainer)
    for call in (opened, fresh):
        assert ("Avevi già aperto" in trainer.get(f"/calls/{call}").text) == (call == opened)
        trainer.submit(f"/calls/{call}/sample-review", version=call, verdict_1="complete")
    page = text_of(trainer.get(f"/sample/{sample}"))
    assert all(
        words in page for words in ("Concluso: 2 su 2", "Falsi allarmi 0 su 1", "1 scambio che l'istruttore aveva già")
    )
    assert audit_logbook(logbook.home).problems == []


@pytest.mark.parametrize(
    ("blame", "charged"),
    [
        ("dispatcher", {"dispatcher"}),
        ("both", {"dispatcher", "driver"}),
        (None, {"dispatcher"}),
        ("", None),
        ("x", None),
    ],
)
def test_a_blind_decision_charges_whom_the_reviewer_says(trainer, people, logbook, blame, charged):
    call = log(logbook, ctc01(date="20/02"))  # The dispatcher gives the wrong date, and the driver repeats it well.
    draw(logbook, DAY, DAY, None, 9, "x", people.trainer)
    said = {} if blame is None else {"blame_1": blame}
    answer = trainer.submit(f"/calls/{call}/sample-review", version=call, verdict_1="mismatch", text="Data.", **said)
    if charged:
        assert {post for post, faults in faults_of(logbook, call, 1).items() if faults} == charged
    else:
        assert (answer.status_code, "Ciò che avevi scritto Data." in text_of(answer)) == (400, True)
        assert only(logbook, call).sealed


def test_a_blind_doubt_stays_in_the_queue_as_urgent_as_the_machine_found_it(trainer, people, logbook):
    wrong, good = log(logbook, ctc01(echoed="2")), log(logbook, ctc01(), "11:00")
    draw(logbook, DAY, DAY, None, 9, "x", people.trainer)
    for call in (wrong, good):
        trainer.submit(f"/calls/{call}/sample-review", version=call, verdict_1="uncertain")
    assert listed(trainer, pending="true") == [wrong, good]
    assert "dato per incerto" in trainer.get(f"/calls/{wrong}").text
    trainer.submit(f"/calls/{wrong}/exchanges/1/review", verdict="mismatch", version=wrong)
    assert [logged.pending for logged in exchanges_of(logbook, wrong)] == [False]
