"""An order that names a signed-on train needs no `/chiama`."""

import pytest

from tests.conversation.support import CONSENT, ORDER, READBACK, REQUEST, breaches

ORDER_77, READBACK_77 = (text.replace("8642", "77") for text in (ORDER, READBACK))


@pytest.fixture
def other(room):
    user = room.join("Luca Ricci", "driver")
    user.say("/treno 77")
    return user


@pytest.fixture
def free(room, driver, other):
    return room.join("Sara Vitale", "dco")


@pytest.mark.parametrize("way", ["say", "speak"])
def test_each_order_goes_to_the_train_that_it_names_after_the_notice(room, free, driver, other, way):
    for receiver, bystander, order, readback in (
        (driver, other, ORDER, READBACK),
        (other, driver, ORDER_77, READBACK_77),
    ):
        getattr(free, way)(order)
        notice, passed_on = receiver.inbox
        assert "Segue comunicazione verbale registrata" in notice.text and passed_on.relay
        assert bystander.read == ""
        assert receiver.say(readback).startswith("Completo")
    assert [(logged.filing.train, breaches(logged)) for logged in room.logged()] == [("8642", []), ("77", [])]


@pytest.mark.parametrize("way", ["say", "speak"])
def test_an_order_to_a_second_train_goes_while_the_first_still_owes_its_readback(free, driver, other, way):
    free.say(ORDER)
    getattr(free, way)(ORDER_77)
    assert other.inbox[-1].relay and driver.read == ""
    assert other.say(READBACK_77).startswith("Completo") and driver.say(READBACK).startswith("Completo")


def test_a_greeting_long_ago_does_not_hold_up_an_order_to_another_train(room, free, driver, other):
    driver.say("Buongiorno")
    room.wait(minutes=3)
    assert free.say(ORDER_77).startswith("Inoltrato: CTC01, treno 77")


def test_just_after_calling_a_train_another_number_may_be_a_slip(free, driver, other):
    free.say("/chiama 8642")
    assert "nomina il treno 77, ma la chiamata è con il treno 8642" in free.say(ORDER_77)
    assert (driver.read, other.read) == ("", "")
    free.press("Invia al treno 77")
    assert other.inbox[-1].text == ORDER_77
    assert other.say(READBACK_77).startswith("Completo")


def test_a_nulla_osta_goes_to_the_train_that_asked(free, driver, other):
    free.say(ORDER_77)
    driver.say(REQUEST)
    assert free.say(CONSENT).startswith("Completo")


@pytest.mark.parametrize(
    ("words", "doubtful"), [("Pronto, mi senti?", []), (ORDER, ["8642"]), (ORDER.replace("8642", "5"), [])]
)
def test_a_note_that_surely_names_no_train_in_service_goes_nowhere(free, driver, other, words, doubtful):
    assert free.speak(words, doubtful=doubtful).startswith("Non inoltrato")
    assert (driver.read, other.read) == ("", "")


def test_a_short_note_never_waits_and_nothing_overtakes_a_long_one(room, free, driver, other):
    free.say(ORDER)
    driver.say(READBACK)
    short = free.record(seconds=2)
    assert driver.inbox[0].recording
    room.hear(short, "grazie")
    note = free.record(seconds=20)
    free.say("Fermati")
    assert (driver.read, other.read) == ("", "")
    room.restart()
    room.hear(note, ORDER_77)
    assert [bool(reply.recording) for reply in other.inbox if reply.relay] == [True, False]


@pytest.mark.parametrize("command", ["/chiama 77", "/annulla", "/ritira", "/fine"])
def test_a_change_of_mind_drops_a_note_not_yet_heard(room, free, driver, other, command):
    note = free.record()
    assert "Non inoltrato" in free.say(command)
    room.hear(note, ORDER)
    assert (driver.read, other.read) == ("", "")
