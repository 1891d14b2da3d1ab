import pytest

from assistant.conversation.commands import STRANGER
from assistant.conversation.core import limits
from assistant.conversation.core.messages import Recording
from assistant.conversation.core.personal_details_autofill import surname
from assistant.desk.staff import enrolment
from tests.conversation.support import ORDER, READBACK


def test_strangers_and_groups_learn_nothing(room, dco, driver):
    stranger = room.join()
    assert {stranger.say(text) for text in ("/stato", "/chiama 8642", "/start", "/accesso", ORDER)} == {STRANGER}
    code = enrolment.invite(room.logbook, "Luca Ricci", "driver").code
    assert stranger.say(f"/start {code}", private=False) == "Funziono solo in chat privata."
    assert "Luca Ricci" in stranger.say(f"/START@inteso_bot  {code.lower()}")
    assert room.join().say(f"/start {code}") == "Codice non accettato."


def test_guessing_is_slowed(room):
    stranger, code = room.join(), enrolment.invite(room.logbook, "Luca Ricci", "driver").code
    for guess in range(4):
        stranger.say(f"/start {guess}")
    assert "Riprova tra" in stranger.say(f"/start {code}")


def test_a_revoked_driver_neither_sends_nor_receives(room, dco, driver):
    enrolment.revoke(room.logbook, driver.id)
    assert "Nessuno è in servizio" in dco.say(ORDER)
    assert driver.read == ""
    assert driver.say(READBACK) == STRANGER


def test_commands_and_help_fit_the_role(room, dco, driver):
    auditor = room.join("Sara Vitale", "auditor")
    assert "/treno" in driver.say("/aiuto")
    assert "/chiama" not in driver.read
    for user, command in ((driver, "/chiama 8642"), (dco, "/treno 1"), (auditor, "/linea"), (auditor, ORDER)):
        assert "ruolo" in user.say(command)
    assert "8642" not in auditor.say("/stato")


def test_a_handover_breaks_off_what_is_open(room, dco, driver):
    relief = room.join("Luca Ricci", "driver")
    dco.say(ORDER)
    assert "CTC01, treno 8642: deve ripetere Anna De Luca" in dco.say("/stato")
    relief.say("/treno 8642")
    assert "Luca Ricci subentra" in dco.read
    assert driver.say(READBACK).startswith("Non inoltrato")
    dco.say(ORDER)
    relief.say(READBACK)
    assert room.verdicts() == ["unanswered", "complete"]


def test_signing_off_frees_the_train_and_the_line(room, dco, driver):
    dco.say("/fine")
    assert "nessun regolatore" in driver.say("Pronto")
    driver.say("/fine")
    assert "Nessuno è in servizio" in dco.say("/chiama 8642")


def test_a_failed_call_leaves_no_train_connected(dco, driver):
    dco.say("/chiama 9999")
    assert dco.say("Fermati").startswith("Non inoltrato")
    assert "In linea con il treno 8642" in dco.press("Treno 8642")


def test_a_second_dispatcher_waits_for_the_open_procedure(room, dco, driver):
    other = room.join("Sara Vitale", "dm")
    dco.say(ORDER)
    assert "§2.6" in other.say("/chiama 8642")
    other.say("/linea")
    driver.say(READBACK)
    assert "Completo" in dco.read
    driver.say("Pronto")
    assert "Pronto" in other.read


def test_a_sign_in_code_works_once_and_is_never_stored(room, driver):
    work = room.conversation.receive([driver.message("/accesso")])
    code = work.replies[0].text.split()[-1]
    assert room.conversation.resume().replies == []
    assert enrolment.sign_in(room.logbook, code, "here").id == driver.id
    assert isinstance(enrolment.sign_in(room.logbook, code, "here"), enrolment.Refusal)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"text": "a " * limits.MAX_TEXT_CHARACTERS}, "caratteri"),
        ({"recording": Recording("file", size=limits.MAX_RECORDING_BYTES + 1)}, "20 MB"),
        ({"recording": Recording("file", seconds=limits.MAX_RECORDING_SECONDS + 1)}, "5 minuti"),
        ({}, "solo vocali e testo"),
    ],
)
def test_what_is_past_a_limit_is_refused_and_not_passed_on(dco, driver, content, cause):
    assert cause in driver.say(**content)
    assert dco.read == ""


def test_a_flood_is_told_once_and_stops_nobody_else(room, dco, driver):
    flood = [driver.message("/aiuto") for _ in range(2 * limits.MAX_RATE)]
    room.do(room.conversation.receive(flood))
    assert len(driver.inbox) <= limits.MAX_RATE
    assert driver.read.count("Troppi messaggi") == 1
    assert "Paolo Marino" in dco.say("/stato")


def test_the_rate_starts_afresh_each_window():
    rates = limits.RateCounter()
    assert [rates.count(1, now) for now in (0, 1, limits.RATE_WINDOW_SECONDS)] == [1, 2, 1]


@pytest.mark.parametrize(("name", "last"), [("Rossi", "Rossi"), ("Anna De Luca", "De Luca"), ("Ugo M. Neri", "Neri")])
def test_surname(name, last):
    assert surname(name) == last
