import re
import secrets

import pytest

from assistant.desk.alarms.alarm_case_loading import load_case
from assistant.desk.alarms.crosscheck import of_alarm
from assistant.logbook.queries.detector_events import find_alarms
from tests.conversation.support import Room, alarm, read_back


def raise_alarm(room, **changes):
    room.do(room.conversation.take_event(alarm(**changes)))


def answer(receiver):
    form, prompt = (reply.text for reply in receiver.inbox[-2:])
    return receiver.say(read_back(form, prompt))


def report_inspection(driver, dco):
    driver.say("/parteb")
    for label in ("Nessuna anormalità", "Invia"):
        driver.press(label)
    return answer(dco)


def test_an_alarm_runs_from_part_a_to_the_filled_form(room, dco, driver):
    raise_alarm(room)
    duty, part_a = (reply.text for reply in dco.inbox)
    assert "Arrestare il treno 8642 a Omignano" in duty
    assert re.search(r"km 42\+750 .* assoluto asse n° 14 boccola destra .* Non si autorizza .* numero 1/\d\d,", part_a)
    assert driver.read == ""
    dco.press("Invia al treno 8642")
    assert answer(driver).startswith("Completo")
    assert driver.button("parte B") == "/parteb"
    assert "manca la parte B" in dco.say("/stato")
    assert report_inspection(driver, dco).startswith("Completo")
    for user in (dco, driver):
        first, second = (reply.document.html for reply in user.inbox if reply.document)
        assert "42+750" in first
        assert "De Luca" in second
    assert [(one.outcome, one.link.event, one.findings) for one in room.logged()] == [("complete", "a1", ())] * 2
    assert "Allarme" not in dco.say("/stato")


def test_the_receivers_number_is_never_the_senders(room, dco, driver, monkeypatch):
    monkeypatch.setattr(secrets, "choice", min)
    raise_alarm(room)
    dco.press("Invia")
    assert "numero 1/01" in driver.read
    assert answer(driver).startswith("Completo")


def test_between_the_tracks_needs_the_dispatchers_word_first(room, dco, driver):
    raise_alarm(room)
    typed, authorise = dco.inbox[-1].text.replace("Non si autorizza", "Si autorizza"), dco.button("interbinario")
    assert dco.say(typed).startswith("Non inoltrato")
    assert driver.read == ""
    assert dco.speak(typed).startswith("Non inoltrato")
    assert driver.read == ""
    dco.say(authorise)
    dco.press("binario attiguo è fermo")
    dco.press("Invia")
    assert "Si autorizza visita" in driver.read
    assert answer(driver).startswith("Completo")
    assert [entry.actor for entry in room.logbook.of_kind("adjacent-track")] == [dco.id]
    assert dco.say(typed).startswith("Non inoltrato")


@pytest.mark.parametrize("slip", [("n° 14", "n° 41"), ("42+750", "65+200")])
def test_a_part_a_that_is_not_the_alarms_leaves_the_case_open(room, dco, driver, slip):
    raise_alarm(room)
    dco.say(dco.inbox[-1].text.replace(*slip))
    assert "non corrisponde all'allarme" in answer(driver)
    assert "manca la parte A" in report_inspection(driver, dco)
    assert not list(room.logbook.of_kind("case-closed"))


@pytest.mark.parametrize(
    ("boxes", "words"),
    [
        ([{"kind": "assoluto"}], "Allarme non selettivo"),
        ([{"kind": "differenziale", "axle": 3}], "relativo asse n° 3 boccola entrambe"),
        ([{"kind": "asse frenato", "axle": 3}], "asse frenato"),
        ([{"kind": "relativo", "axle": axle, "side": "destra"} for axle in range(1, 8)], "tutte le boccole"),
    ],
)
def test_part_a_is_filled_for_every_kind_of_alarm(room, dco, driver, boxes, words):
    raise_alarm(room, alarms=boxes)
    dco.press("Invia")
    assert words in driver.read
    answer(driver)
    assert driver.button("parte B")


def test_part_a_says_that_the_next_detector_is_out(room, dco, driver):
    raise_alarm(room, id="out", type="out-of-service", detector="RTB-65", cause="maintenance")
    raise_alarm(room)
    dco.press("Invia")
    assert "fuori servizio" in driver.read
    answer(driver)
    assert driver.button("parte B")


def test_with_no_line_file_the_chainage_is_asked(room, monkeypatch):
    room = Room(room.logbook, monkeypatch, line=None)
    dco, driver = room.join("Paolo Marino", "dco"), room.join("Anna De Luca", "driver")
    driver.say("/treno 8642")
    raise_alarm(room)
    dco.press("Indica il km")
    dco.say("42+750")
    dco.press("Invia")
    assert answer(driver).startswith("Completo")


def test_an_alarm_waits_for_whoever_takes_the_line_and_is_told_once(room):
    event = alarm()
    room.do(room.conversation.take_event(event))
    dco = room.join("Paolo Marino", "dco")
    assert "Arrestare il treno 8642" in dco.read
    assert dco.button("Parte A")
    assert room.conversation.take_event(event).replies == []


def test_talk_after_part_a_does_not_void_it(room, dco, driver):
    raise_alarm(room)
    dco.press("Invia")
    answer(driver)
    assert driver.say("Scendo a fare la visita, ci metto 10 minuti") == "Inoltrato."
    assert "chiuso" in report_inspection(driver, dco)
    assert [(one.outcome, one.findings) for one in room.logged()] == [("complete", ())] * 2


def test_a_withdrawn_part_a_is_owed_again_and_the_alarm_does_not_close(room, dco, driver):
    raise_alarm(room)
    dco.press("Invia")
    answer(driver)
    assert "attende di nuovo la parte A" in dco.press("Annulla")
    assert "manca la parte A" in report_inspection(driver, dco)
    case = load_case(room.logbook, next(find_alarms(room.logbook)))
    assert ([finding.rule for finding in of_alarm(case)], room.entries("case-closed")) == (["alarm-not-notified"], [])


def test_a_withdrawn_part_b_opens_the_alarm_again(room, dco, driver):
    raise_alarm(room)
    dco.press("Invia")
    answer(driver)
    report_inspection(driver, dco)
    assert "riaperto" in driver.press("Annulla")
    assert "no-part-b" in [finding.rule for finding in room.logged()[0].findings]
    assert "chiuso" in report_inspection(driver, dco)


def test_the_echo_of_a_form_is_a_few_lines(room, dco, driver):
    raise_alarm(room, alarms=[{"kind": "assoluto", "axle": axle, "side": "destra"} for axle in (14, 15, 16)])
    dco.press("Invia")
    assert len(dco.read.splitlines()) == 4
    assert all(fact in dco.read for fact in ("42+750", "assoluto, asse 14, destra", "asse 16", "non si autorizza"))


@pytest.mark.parametrize(
    ("boxes", "usual", "words"),
    [
        ([{"kind": "assoluto", "axle": 3}], "Nessuna anormalità", "senza limitazioni"),
        ([{"kind": "assoluto"}], "Nessuna anormalità: 70 km/h", "con limitazione di velocità a 70 km/h"),
    ],
)
def test_part_b_offers_the_usual_outcome_first(room, dco, driver, boxes, usual, words):
    raise_alarm(room, alarms=boxes)
    driver.say("/parteb")
    assert [label for label in driver.buttons if label.startswith("Nessuna")] == [next(iter(driver.buttons))] == [usual]
    assert words in driver.press(usual)
    assert driver.button("Invia")


def test_a_waiver_is_put_in_writing(room, dco, driver):
    raise_alarm(room, id="out", type="out-of-service", detector="RTB-42", cause="fault")
    raise_alarm(room)
    dco.press("esonero")
    dco.press("Invia")
    assert "guasta: non occorre visita" in driver.read
    assert answer(driver).startswith("Completo")
    assert "non è previsto" in dco.say("/esonero 1")
