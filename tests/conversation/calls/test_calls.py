import re

import pytest

from assistant.conversation.calls.voice_note_transcription import RecognitionResult
from assistant.conversation.core import verdict_wording
from assistant.readback.report import Exchange, Item, Status, Verdict
from tests.conversation.support import CONSENT, ORDER, OTHER_ORDER, OTHER_READBACK, READBACK, REQUEST, WRONG, breaches


def all_clear(text):
    return re.search(r"\bcompleto\b", text, re.IGNORECASE)


def test_an_order_is_passed_on_unchanged_and_a_good_readback_completes_it(room, dco, driver):
    assert "binario: 3" in dco.say(ORDER)
    assert driver.read == ORDER
    assert "Paolo Marino" in next(iter(driver.buttons))
    assert room.logged() == []
    assert driver.say(READBACK).startswith("Completo")
    assert [reply.text.split()[0] for reply in dco.inbox] == ["Agente", "Completo"]
    (logged,) = room.logged()
    assert (logged.outcome, logged.filing.train, breaches(logged)) == ("complete", "8642", [])
    assert (logged.circumstances.dispatcher, logged.circumstances.driver) == (dco.id, driver.id)


def test_a_whole_new_attempt_replaces_a_mismatch_which_stays_on_record(room, dco, driver):
    dco.say(ORDER)
    assert driver.say(WRONG).startswith("Difforme")
    for user in (dco, driver):
        assert "binario: trasmesso «3», ripetuto «2»" in user.read
        assert not all_clear(user.read)
    assert room.verdicts() == ["mismatch"]
    assert driver.say(READBACK).startswith("Completo")
    (logged,) = room.logged()
    assert (logged.exchange.verdict, logged.corrected) == ("complete", False)
    assert [attempt.verdict for attempt in logged.exchange.attempts] == ["mismatch"]


@pytest.mark.parametrize("first", [WRONG, READBACK.removesuffix(" sul binario 3."), "Inteso"])
@pytest.mark.parametrize("patch", ["binario 3", "correggo, binario 3", "sul binario 3"])
def test_the_wrong_item_alone_completes_nothing(room, dco, driver, first, patch):
    dco.say(ORDER)
    driver.say(first)
    assert not all_clear(driver.say(patch))
    assert room.verdicts() in (["mismatch"], ["incomplete"])
    assert driver.say(READBACK).startswith("Completo")


def test_no_bad_verdict_holds_the_word_of_a_good_one():
    items = {"whole": Item("treno completo", "completo", None, Status.MISSING)}
    assert not all_clear(
        verdict_wording.verdict(Exchange("GIUNTO", Verdict.INCOMPLETE, None, items, (0,), (1,)), "treno 1", ())
    )


def test_the_sender_is_shown_what_the_order_lacks(room, dco, driver):
    assert "Manca: data" in dco.say(ORDER.replace(" del 3 marzo", ""))
    assert driver.say(READBACK.replace(" del 3 marzo", "")).startswith("Incompleto")
    assert "Ritrasmetti" in dco.read
    dco.say(ORDER)
    driver.say(READBACK)
    assert room.verdicts() == ["complete"]


def test_the_same_order_after_a_complete_one_is_a_new_exchange(room, dco, driver):
    for readback in (READBACK, WRONG):
        dco.say(ORDER)
        driver.say(readback)
    assert room.verdicts() == ["complete", "mismatch"]


def test_the_sender_cannot_bend_the_order_to_a_wrong_readback(room, dco, driver):
    dco.say(ORDER)
    driver.say(WRONG)
    assert not all_clear(dco.say("anzi no, binario 2"))
    assert room.verdicts() == ["mismatch"]


def test_a_driver_starts_a_request_and_reaches_whoever_holds_the_line(room, driver):
    dco = room.join("Paolo Marino", "dco")
    driver.say(REQUEST)
    assert REQUEST in dco.read
    dco.say(CONSENT)
    assert [(logged.exchange.procedure, logged.outcome) for logged in room.logged()] == [("SR02", "complete")]


def test_an_order_for_a_train_that_is_not_the_calls_never_completes(room, dco, driver):
    assert "la chiamata è con il treno 8642" in dco.say(ORDER.replace("8642", "8643"))
    assert "Non eseguire" in driver.read
    assert driver.say(READBACK.replace("8642", "8643")).startswith("Difforme")
    assert "wrong-train" in [finding.rule for finding in room.logged()[0].findings]


def test_a_sender_can_put_the_train_right(room, dco, driver):
    dco.say(ORDER.replace("8642", "8643"))
    dco.say(ORDER)
    assert driver.say(READBACK).startswith("Completo")


def test_another_trains_message_does_not_move_the_dispatcher(room, dco, driver):
    other = room.join("Luca Ricci", "driver")
    other.say("/treno 8643")
    other.say("Pronto")
    assert dco.button("Rispondi al treno 8643") == "/chiama 8643"
    assert dco.say(ORDER, quoted="/chiama 8643").startswith("Non inoltrato")
    dco.say(ORDER)
    assert (driver.read, other.read) == (ORDER, "")


def test_a_second_procedure_is_held_back_while_one_is_open(room, dco, driver):
    dco.say(ORDER)
    assert "§2.6" in dco.say(OTHER_ORDER)
    assert driver.read == ""
    dco.press("Annulla CTC01")
    assert "§2.7" in driver.read
    dco.say(OTHER_ORDER)
    driver.say(OTHER_READBACK)
    assert room.verdicts() == ["unanswered", "complete"]


def test_a_second_procedure_by_voice_voids_both(room, dco, driver):
    dco.say(ORDER)
    dco.speak(OTHER_ORDER)
    assert "§2.6" in driver.read
    driver.say(OTHER_READBACK)
    assert "complete" not in room.verdicts()


def test_another_order_closes_one_that_was_read_back_wrong(room, dco, driver):
    dco.say(ORDER)
    driver.say(WRONG)
    dco.say(OTHER_ORDER)
    assert driver.read.startswith("Interrotta")
    driver.say(OTHER_READBACK)
    assert room.verdicts() == ["mismatch", "complete"]


def test_a_reminder_then_unanswered_and_a_late_readback_completes_nothing(room, dco, driver):
    dco.say(ORDER)
    room.wait(seconds=100)
    assert driver.read == ""
    room.wait(seconds=30)
    assert driver.read.startswith("Promemoria")
    room.wait(seconds=30)
    assert driver.read == ""
    room.wait(minutes=3)
    assert dco.read.startswith("Senza risposta")
    assert "§2.7" in driver.say(READBACK)
    assert room.verdicts() == ["unanswered", "incomplete"]


def test_a_copy_of_the_order_is_no_readback(room, dco, driver):
    dco.say(ORDER)
    assert "copia" in driver.say(ORDER.upper().replace("'", "’"))
    assert "copia" in driver.say(READBACK, forwarded=True)
    assert (dco.read, room.logged()) == ("", [])
    assert driver.say(READBACK).startswith("Completo")


@pytest.mark.parametrize("pasted", ["Inteso. {}", "Agente di condotta inteso dal DCO: {}", "ok {} Inteso, grazie"])
def test_a_pasted_order_is_a_copy_while_it_carries_the_senders_header(room, dco, driver, pasted):
    dco.say(ORDER)
    assert "È una copia" in driver.say(pasted.format(ORDER))
    assert "È una copia" in driver.say(pasted.format(ORDER.replace("binario 3", "binario n° 3")))
    assert (dco.read, room.logged()) == ("", [])
    assert driver.say(READBACK.replace("dal DCO", "dal DCO Salerno, Marino")).startswith("Completo")


def test_a_pasted_request_or_form_is_a_copy_too(room, dco, driver):
    driver.say(REQUEST)
    assert "È una copia" in dco.say(f"Nulla osta. {REQUEST}")
    dco.say(CONSENT)
    text, receipt = "Treno 8642: abbassate i pantografi a Sapri.", "Mio numero 3/21, agente di condotta De Luca."
    form = f"Modulo M40. {text} Data 3 marzo, numero 7/45, ore 10:15, DCO Marino."
    dco.say(form)
    assert "È una copia" in driver.say(f"Inteso. {form} {receipt}")
    assert driver.say(f"Inteso. {text} {receipt}").startswith("Completo")


def test_a_bare_inteso_is_told_in_a_line(dco, driver):
    dco.say(ORDER)
    assert driver.say("Inteso").splitlines()[1] == "• Non è stato ripetuto nulla."


def test_the_orders_own_recording_is_no_readback(room, dco, driver):
    dco.speak(ORDER, audio=b"one recording")
    assert "copia" in driver.speak(READBACK, audio=b"one recording")
    assert dco.read.startswith("Non vale")
    assert room.logged() == []


def test_an_edit_changes_nothing(room, dco, driver):
    dco.say(ORDER)
    driver.say(WRONG)
    head = room.logbook.head()
    assert "non cambia il registro" in driver.say(READBACK, edited=True)
    assert (room.logbook.head(), dco.read) == (head, "")


@pytest.mark.parametrize(("button", "decision"), [("giusta", "complete"), ("sbagliata", "mismatch")])
def test_the_sender_alone_decides_a_doubtful_readback_beside_the_machine(room, dco, driver, button, decision):
    dco.say(ORDER)
    assert driver.speak(READBACK, doubtful=["Agropoli"]).startswith("Incerto")
    command = dco.button(button)
    assert "superato" in driver.say(command)
    assert "Paolo Marino" in dco.say(command)
    assert "superato" in dco.say(command)
    dco.say("grazie")
    (logged,) = room.logged()
    assert (logged.exchange.verdict, logged.confirmation) == ("uncertain", decision)


def test_a_button_for_an_earlier_attempt_confirms_nothing(room, dco, driver):
    dco.say(ORDER)
    driver.speak(READBACK, doubtful=["Agropoli"])
    command = dco.button("giusta")
    driver.speak(WRONG + " ", doubtful=["2"])
    assert "superato" in dco.say(command)
    assert room.logged()[0].confirmation is None


def test_notes_keep_their_order_within_a_train_and_hold_up_no_other(room, dco, driver):
    slow = dco.record()
    assert driver.inbox[0].recording == slow.recording
    driver.say(READBACK)
    assert dco.read == READBACK
    other = room.join("Luca Ricci", "driver")
    other.say("/treno 77")
    dco.say("/chiama 77")
    dco.say(ORDER.replace("8642", "77"))
    assert other.say(READBACK.replace("8642", "77")).startswith("Completo")
    room.hear(slow, ORDER)
    assert "Completo" in driver.read
    assert [len(logged.circumstances.audio) for logged in room.logged()] == [1, 0]


def test_a_truncated_note_is_never_complete_but_does_not_taint_the_next(room, dco, driver):
    dco.say(ORDER)
    assert driver.speak(READBACK, damage="cut short").startswith("Incerto")
    assert driver.say(READBACK).startswith("Completo")


def test_an_unheard_note_from_the_sender_may_have_changed_the_order(room, dco, driver):
    dco.say(ORDER)
    room.do(room.conversation.heard(dco.record(), RecognitionResult()))
    assert "Interrotta" in driver.read
    driver.say(READBACK)
    assert "complete" not in room.verdicts()


def test_words_outside_the_formula_are_quoted_plainly(dco, driver):
    dco.say(ORDER)
    assert "• Parole fuori formula nella ripetizione: «" in driver.say(f"{READBACK} Forse domani.")


def test_a_refused_nulla_osta_is_told_as_such_and_closes_the_request(room, dco, driver):
    driver.say(REQUEST)
    dco.say("Negativo, non concedo il nulla osta")
    assert driver.inbox[-1].text.splitlines()[0] == "Nulla osta negato ⛔ SR02, treno 8642."
    room.wait(minutes=3)
    assert (driver.read, room.verdicts()) == ("", ["mismatch"])
