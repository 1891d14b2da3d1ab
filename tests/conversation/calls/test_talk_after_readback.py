import pytest

from tests.conversation.support import CONSENT, ORDER, OTHER_ORDER, OTHER_READBACK, READBACK, REQUEST, WRONG, breaches


@pytest.fixture
def done(room, dco, driver):
    """A complete exchange. Gives the command of the sender's button."""
    dco.say(ORDER)
    driver.say(READBACK)
    assert "Annulla" not in driver.buttons
    return dco.button("Annulla")


def stands(room):
    (logged,) = room.logged()
    return (logged.exchange.verdict, breaches(logged), logged.version) == ("complete", [], logged.call)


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
        ("dco", "La CTC01 è annullata, resta fermo"),
        ("dco", "Fermati, arriva un treno contro!"),
        ("driver", "allora vado sul binario 2"),
        ("driver", WRONG),
    ],
)
def test_talk_that_may_affect_the_order_is_put_to_the_sender_and_voids_nothing(
    request, room, dco, driver, done, speaker, words
):
    driver.say("Grazie")
    request.getfixturevalue(speaker).say(words)
    assert "Vale ancora? ❓ CTC01, treno 8642" in dco.read and {"Sì, vale ancora", "No, annulla"} <= set(dco.buttons)
    assert (
        "In verifica" in driver.read
        and "No, annulla" not in driver.buttons
        and "Non vale più" not in dco.read + driver.read
    )
    assert [one["text"] for one in room.entries("order-queried")] == [words]
    assert stands(room) and not room.entries("withdrawal")


@pytest.mark.parametrize("words", ["Nessun pericolo, è tutto tranquillo", "Il collega ti aspetta a Sapri"])
def test_alarming_words_in_harmless_talk_are_only_passed_on(dco, driver, done, words):
    dco.say(words)
    assert driver.read == words


def test_a_no_withdraws_the_order_and_logs_the_words_that_raised_the_doubt(room, dco, driver, done):
    dco.say("Annullo tutto")
    dco.press("No, annulla")
    assert all("Non vale più ⛔ CTC01, treno 8642" in user.read for user in (dco, driver))
    assert [(one["actor"], one["text"]) for one in room.entries("withdrawal")] == [(dco.id, "Annullo tutto")]
    room.wait(minutes=3)
    assert not dco.read and stands(room)


def test_only_the_senders_yes_upholds_the_order_and_only_against_the_last_words(room, dco, driver, done):
    driver.say("binario 4??")
    first = dco.button("Sì")
    driver.say("laggiù ci stanno due luci rosse di coda")
    last = dco.button("Sì")
    room.restart()
    assert "superato" in dco.say(first) and "superato" in driver.say(last)
    dco.say(last)
    assert all("Vale ancora ✅" in user.read for user in (dco, driver))
    assert [one["actor"] for one in room.entries("order-upheld")] == [dco.id]


def test_an_unanswered_question_is_put_again_and_then_left_to_the_telephone(room, dco, driver, done):
    dco.say("Aspetta un attimo")
    room.wait(minutes=3)
    assert "Promemoria" in dco.read and "In verifica" in driver.read
    assert "deve dire se vale ancora" in dco.say("/stato") and dco.button("Sì")
    room.wait(minutes=30)
    assert all("non so se vale ancora" in user.read for user in (dco, driver))
    assert len(room.entries("query-unanswered")) == 1 and not room.entries("withdrawal")


def test_without_the_talk_model_all_free_talk_is_put_to_the_sender(dco, done, monkeypatch, tmp_path):
    monkeypatch.setenv("INTESO_MODELS", str(tmp_path))
    assert "Vale ancora?" not in dco.say("Grazie, buon lavoro")
    assert "Vale ancora?" in dco.say("A Sapri trovi il cambio")


def test_second_thoughts_count_a_while_later_too(room, dco, driver, done):
    room.wait(minutes=20)
    assert driver.say("Ora mi instradano sul binario 2") == "Inoltrato."
    assert "Vale ancora?" in dco.say("Annullo tutto")


def test_only_the_sender_withdraws_by_button_and_only_once(room, dco, driver, done):
    room.wait(hours=1)
    room.restart()
    assert "nulla che tu possa annullare" in driver.say(done)
    dco.say(done)
    assert all("L'ha annullata Paolo Marino" in user.read for user in (dco, driver))
    for command in (done, "/ritira", "/ritira x", f"/ritira {10**30}"):
        assert "nulla che tu possa annullare" in dco.say(command)
    assert [(one["actor"], one["text"]) for one in room.entries("withdrawal")] == [(dco.id, None)]
    assert stands(room)


def test_an_old_button_withdraws_its_own_order_and_no_later_one(room, dco, driver, done):
    dco.say(OTHER_ORDER)
    assert "CTC01" in dco.say(done)
    assert driver.say(OTHER_READBACK).startswith("Completo")


def test_an_order_can_be_withdrawn_before_its_readback(room, dco, driver):
    dco.say(ORDER)
    dco.press("Annulla")
    assert "l'ha annullata Paolo Marino" in driver.read
    driver.say(READBACK)
    assert "complete" not in room.verdicts() and len(room.entries("withdrawal")) == 1


def test_cancelling_a_complete_order_withdraws_it(room, dco, driver, done):
    assert "nulla da annullare" in driver.say("/annulla")
    dco.say("/annulla")
    assert driver.read.startswith("Non vale più")


def test_a_dispatcher_can_take_back_a_nulla_osta(dco, driver):
    driver.say(REQUEST)
    dco.say(CONSENT)
    dco.press("Annulla")
    assert driver.read.startswith("Non vale più ⛔ SR02")


def test_an_order_that_the_sender_confirmed_is_queried_like_any_other(room, dco, driver):
    dco.say(ORDER)
    driver.speak(READBACK, doubtful=["Agropoli"])
    dco.press("giusta")
    assert driver.say("Parto adesso") == "Inoltrato."
    assert "Vale ancora?" in dco.say("Annullo tutto")
    assert room.logged()[0].outcome == "complete"


@pytest.mark.parametrize(("answer", "told"), [("Sì, vale ancora", "Confermato"), ("No, annulla", "l'ha annullata")])
def test_talk_before_the_order_is_put_to_the_sender_and_asks_for_no_new_readback(dco, driver, answer, told):
    driver.say("Buongiorno, sono il 8643")
    dco.say(ORDER)
    driver.say(READBACK)
    assert "Vale ancora?" in dco.read and "attendi la risposta" in driver.read and "Ripeti" not in driver.read
    dco.press(answer)
    assert told in driver.read


def test_talk_from_long_before_the_order_does_not_bear_on_it(room, dco, driver):
    driver.say("Sono fermo alla protezione di Centola")
    room.wait(minutes=40)
    dco.say(ORDER)
    assert driver.say(READBACK).startswith("Completo")
