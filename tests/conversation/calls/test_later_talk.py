import pytest

from tests.conversation.support import CONSENT, ORDER, OTHER_ORDER, OTHER_READBACK, READBACK, REQUEST, WRONG


@pytest.fixture
def done(room, dco, driver):
    """A complete exchange. Gives the command of the sender's button."""
    dco.say(ORDER)
    driver.say(READBACK)
    assert "Ritira" not in driver.buttons
    return dco.button("Ritira")


def stands(room):
    (logged,) = room.logged()
    return (logged.exchange.verdict, logged.findings, logged.version) == ("complete", (), logged.call)


def test_later_talk_is_passed_on_and_logged_and_the_verdict_stands(room, dco, driver, done):
    talk = [
        (driver, "Parto adesso"),
        (dco, "grazie e buon lavoro"),
        (driver, "grazie e buon lavoro"),
        (driver, READBACK),
        (dco, "A Sapri trovi il cambio"),
    ]
    for speaker, words in talk:
        assert speaker.say(words) in ("Inoltrato.", "Inoltrato al treno 8642.")
        assert (dco if speaker is driver else driver).read == words
    assert stands(room) and not room.entries("withdrawal")
    assert [(one["actor"], one["text"]) for one in room.entries("later-talk")] == [(who.id, said) for who, said in talk]


@pytest.mark.parametrize(
    ("speaker", "words"),
    [
        ("dco", "anzi no, binario 2"),
        ("dco", "Annullo tutto"),
        ("dco", "Fermati, arriva un treno contro!"),
        ("driver", "allora vado sul binario 2"),
        ("driver", WRONG),
    ],
)
def test_words_that_withdraw_or_change_the_order_are_told_and_logged_beside_it(
    request, room, dco, driver, done, speaker, words
):
    speaker = request.getfixturevalue(speaker)
    driver.say("Grazie")
    speaker.say(words)
    for user in (dco, driver):
        assert "Non vale più ⛔ CTC01, treno 8642" in user.read and "Non eseguire" in user.read
    (withdrawal,) = room.entries("withdrawal")
    assert (withdrawal["actor"], withdrawal["text"], withdrawal["call"]) == (speaker.id, words, room.logged()[0].call)
    assert stands(room)


def test_second_thoughts_count_a_while_later_too(room, dco, driver, done):
    room.wait(minutes=20)
    assert driver.say("Ora mi instradano sul binario 2") == "Inoltrato."
    assert "Non vale più" in dco.say("Annullo tutto")


def test_only_the_sender_withdraws_by_button_and_only_once(room, dco, driver, done):
    room.wait(hours=1)
    room.restart()
    assert "nulla che tu possa ritirare" in driver.say(done)
    dco.say(done)
    assert all("L'ha ritirata Paolo Marino" in user.read for user in (dco, driver))
    for command in (done, "/ritira", "/ritira x", f"/ritira {10**30}"):
        assert "nulla che tu possa ritirare" in dco.say(command)
    assert [(one["actor"], one["text"]) for one in room.entries("withdrawal")] == [(dco.id, None)]
    assert stands(room)


def test_an_old_button_withdraws_its_own_order_and_no_later_one(room, dco, driver, done):
    dco.say(OTHER_ORDER)
    assert "CTC01" in dco.say(done)
    assert driver.say(OTHER_READBACK).startswith("Completo")


def test_an_order_can_be_withdrawn_before_its_readback(room, dco, driver):
    dco.say(ORDER)
    dco.press("Ritira")
    assert "l'ha ritirata Paolo Marino" in driver.read
    driver.say(READBACK)
    assert "complete" not in room.verdicts() and len(room.entries("withdrawal")) == 1


def test_cancelling_a_complete_order_offers_to_withdraw_it(dco, done):
    dco.say("/annulla")
    assert dco.button("Ritira") == done


def test_a_dispatcher_can_take_back_a_nulla_osta(dco, driver):
    driver.say(REQUEST)
    dco.say(CONSENT)
    dco.press("Ritira")
    assert driver.read.startswith("Non vale più ⛔ SR02")


def test_an_order_that_the_sender_confirmed_can_be_withdrawn_in_words(room, dco, driver):
    dco.say(ORDER)
    driver.speak(READBACK, doubtful=["Agropoli"])
    dco.press("giusta")
    assert driver.say("Parto adesso") == "Inoltrato."
    assert "Non vale più" in dco.say("Annullo tutto")
    assert room.logged()[0].outcome == "complete"
