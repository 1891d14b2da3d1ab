"""A sample on the pages: nothing shows a trainer the machine's verdict before their own."""

import re

from assistant.desk.intake.call_logging import exchanges_of
from assistant.logbook.upkeep.verify import audit_logbook
from assistant.readback.report import Verdict
from tests.review.samples import ctc01, log, log_alarm, part_a, text_of
from tests.review.test_queue import listed

DAY = {"since": "2026-03-02", "until": "2026-03-02"}


def draw(trainer, **asked):
    return trainer.submit("/sample", **DAY | asked).headers["location"]


def test_a_good_and_a_bad_call_look_alike_until_they_are_decided(trainer, visitor, people, logbook):
    doubt = {"audio": True, "driver": people.driver}
    good, bad = log(logbook, ctc01(), **doubt), log(logbook, ctc01(echoed="2"), unsure={(1, "Agropoli,")}, **doubt)
    draw(trainer)
    pages = [re.sub(r'[\d.]+| d="[^"]*"', "", trainer.get(f"/calls/{call}").text) for call in (good, bad)]
    assert pages[0] == pages[1]
    for path in ("/", "/?q=Agropoli", "/replay?train=5836", f"/people/{people.driver}", "/people", "/figures"):
        page = trainer.get(path).text
        assert not re.search(r'class="[^"]*\b(mismatch|complete|uncertain)|«2»|[Bb]inario:', page), path
    assert [
        re.findall(r"/calls/(\d+)", trainer.get(path).text) for path in ("/?failed=true", "/?verdict=complete")
    ] == [[], []]
    refused = [trainer.get(f"/calls/{bad}/{part}") for part in ("exchanges/1/form", "correction")]
    refused.append(trainer.submit(f"/calls/{bad}/exchanges/1/review", verdict="mismatch", version=bad))
    assert {answer.status_code for answer in refused} == {409}
    for other in (people.auditor, people.driver):
        assert "badge mismatch" in visitor(other).get(f"/calls/{bad}").text


def test_deciding_leads_on_and_the_errors_are_shown_each_way(trainer, people, logbook):
    said = [(ctc01(), "mismatch"), (ctc01(echoed="2"), "complete"), (ctc01(), "complete")]
    calls = {log(logbook, turns, driver=people.driver): verdict for turns, verdict in said}
    sample = draw(trainer, each=3)
    assert "3 da decidere Ivo Bianchi" in text_of(trainer.get("/sample"))
    assert re.search("restano da controllare.*Rita Marino", text_of(trainer.get(sample)))
    page = trainer.get(f"{sample}/next", follow_redirects=True)
    for call, verdict in calls.items():
        assert page.url.path == f"/calls/{call}"
        path = f"/calls/{call}/sample-review"
        assert trainer.submit(path, version=call).status_code == 400
        page = trainer.get(trainer.submit(path, version=call, verdict_1=verdict).headers["location"])
        assert ("Non concordate" in page.text) == (call != max(calls))
        assert trainer.submit(path, version=call, verdict_1="uncertain").status_code == 409
    assert (page.url.path, "Concluso: 3 su 3" in text_of(page)) == (sample, True)
    for shown in map(text_of, (page, trainer.get("/sample"))):
        assert "sfuggiti a Inteso 1 su 1 100,0% , intervallo 20,7–100,0%" in shown
        assert "Falsi allarmi 1 su 2 50,0% , intervallo 9,5–90,5%" in shown
    assert "Ancora nessun caso" in trainer.get("/sample?since=2026-03-03").text
    assert "dà le stesse chiamate" in trainer.get(f"{sample}?repeat=true").text
    assert [exchanges_of(logbook, call)[0].review for call in calls] == list(calls.values())
    assert audit_logbook(logbook.home).problems == []


def test_what_a_trainer_passes_blind_against_the_machine_is_asked_again(trainer, logbook):
    log_alarm(logbook)
    passed = [log(logbook, ctc01(echoed="2")), log(logbook, part_a(), "06:24")]
    settled = {log(logbook, ctc01()): "complete", log(logbook, ctc01(echoed="1")): "incomplete"}
    settled[log(logbook, ctc01(), audio=True, unsure={(1, "3.")})] = "complete"
    draw(trainer, each=5)
    assert trainer.get("/next").headers["location"] == "/sample"
    for call, verdict in (dict.fromkeys(passed, "complete") | settled).items():
        trainer.submit(f"/calls/{call}/sample-review", version=call, verdict_1=verdict)
    assert listed(trainer, pending="true") == passed
    for call, verdict in zip(passed, ("mismatch", "complete"), strict=True):
        assert f"Decidi di nuovo. Conferma: {Verdict(verdict).italian}" in text_of(trainer.get(f"/calls/{call}"))
        trainer.submit(f"/calls/{call}/exchanges/1/review", verdict=verdict, version=call)
    assert listed(trainer, pending="true") == []
    assert "Falsi allarmi 1 su 4" in text_of(trainer.get("/sample"))


def test_an_open_review_is_no_measurement_and_does_not_spare_a_call_from_the_draw(trainer, logbook):
    call = log(logbook, [*ctc01(echoed="2"), *ctc01(train="77", place="Ascea")])
    trainer.submit(f"/calls/{call}/exchanges/1/review", verdict="complete", version=call, text="Segreto.")
    draw(trainer)
    assert "Falsi allarmi — " in text_of(trainer.get("/sample"))
    assert "Segreto" not in trainer.get(f"/calls/{call}").text
    path = f"/calls/{call}/sample-review"
    assert trainer.submit(path, version=call, verdict_1="mismatch").status_code == 400
    assert trainer.submit(path, version=call, verdict_1="mismatch", verdict_2="complete").status_code == 303


def test_a_closed_sample_seals_nothing_and_bad_draws_are_refused(trainer, logbook):
    call = log(logbook, ctc01(echoed="2"))
    for bad, cause in (
        ({"each": 0}, "«Chiamate per persona»"),
        ({"since": ""}, "«Dal» va"),
        ({"line": "x"}, "non ci sono"),
    ):
        assert cause in trainer.submit("/sample", **DAY | bad).text
    trainer.submit(f"{draw(trainer)}/closing")
    assert "badge mismatch" in trainer.get(f"/calls/{call}").text
    assert {trainer.get(f"/sample/{call}").status_code, trainer.submit(f"/sample/{call}/closing").status_code} == {404}
