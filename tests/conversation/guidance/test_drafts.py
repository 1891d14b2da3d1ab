import re
from random import Random

import pytest

from assistant.conversation.core.persistent_state import Draft, Memory
from assistant.conversation.guidance.next_draft_item import (
    filled,
    next_question,
    parts_on_offer,
    parts_suffice,
    read_answer,
)
from assistant.readback.call import Turn
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.formulas.random_item_values import PLACES
from phrasebook.values.slot_kinds import KINDS
from tests.conversation.support import READBACK, Room, checker

TEMPLATE_SIGNS = re.compile(r"[‹›\[\]{}<>|_]|TURNOUT|LIMIT|LIFT|MESSAGES|M40RTB|M40TELEC|M40DL")


def check_plain(user):
    for reply in user.inbox:
        labels = [button.label for button in reply.buttons]
        assert not TEMPLATE_SIGNS.search(" ".join([reply.text, *labels])), reply
        assert len(set(labels)) == len(labels) <= 8, labels
        assert all(len(label) <= 34 and "…" not in label for label in labels), labels
        assert all(len(button.command.encode()) <= 64 for button in reply.buttons)


def give(user, *inputs):
    """Presses each input that is a button, and types the others."""
    for words in inputs:
        user.press(words) if any(words in label for label in user.buttons) else user.say(words)
        check_plain(user)


def test_ctc01_takes_six_inputs_with_no_call(room, driver):
    dco = room.join("Paolo Marino", "dco")
    give(dco, "/procedura", "(CTC)", "CTC01", "Agropoli", "3", "Invia")
    sentence = driver.inbox[-1].text
    assert sentence.startswith("DCO Salerno, Marino, prescrive all'agente di condotta: treno n° 8642 del ")
    assert "fermo al segnale di protezione di Agropoli" in sentence and sentence.endswith("sul binario n° 3.")


def test_ctc01_takes_six_inputs_among_several_trains(room, driver):
    dco = room.join("Paolo Marino", "dco")
    room.join("Luca Ricci", "driver").say("/treno 77")
    give(dco, "/procedura", "CTC01", "8642", "sapri", "3", "Invia")
    assert "di Sapri" in driver.read
    assert "/CTC02" in dco.say("/procedura")
    assert dco.say("/CTC02").startswith("CTC02, treno 8642")
    assert "Quale treno?" in dco.press("Indietro")


def test_sr01_takes_five_inputs_and_asks_for_the_signal_once(dco, driver):
    give(driver, "/procedura", "(SR)", "SR01", "Agropoli", "Invia")
    assert dco.read.count("segnale di partenza di Agropoli") == 2


def test_an_answer_can_be_taken_back_and_an_old_button_answers_nothing(dco, driver):
    give(
        dco,
        "/procedura CTC01",
        "altrove",
        "Segnale di partenza",
        "Indietro",
        "Indietro",
        "Paestum",
        "Indietro",
        "Agropoli",
    )
    stale = dco.button("2")
    assert dco.say("boh").startswith("Non inoltrato")
    give(dco, "tre", "Aggiungi", "Indietro", "Aggiungi", "Tipo del segnale", "Esterno")
    sentence, send = dco.inbox[-1].text, dco.button("Invia")
    assert "protezione esterno di Agropoli" in sentence
    assert "superato" in dco.say(stale)
    dco.say(send)
    assert driver.read == sentence
    assert "superato" in dco.say(send)


def test_a_word_that_is_no_place_of_the_line_is_not_swallowed(dco):
    dco.say("/procedura CTC01")
    assert dco.say("Fermati").startswith("Non inoltrato")
    dco.say("Eboli")
    give(dco, "usala", "1")
    assert "di Eboli" in dco.read


def test_prescriptions_may_be_typed_as_a_list(dco):
    give(dco, "/procedura M40TELEC-BA", "Segnale di partenza", "Agropoli")
    assert "in alternativa" in dco.say("5, 6")
    give(dco, "6 e 4")
    give(dco, "1", "direzione", "Torchiara")
    assert "verso Torchiara. 4: Superate il segnale di partenza di Agropoli" in dco.read


@pytest.mark.slow
@pytest.mark.parametrize("role", ["dco", "driver"])
def test_every_menu_is_plain_and_short_with_a_way_back(room, monkeypatch, role):
    room, rng = Room(room.logbook, monkeypatch, line=None), Random(0)
    room.join("Anna De Luca", "driver").say("/treno 8642")
    user = room.join("Paolo Marino", role)
    for procedure in checker(None).procedures:
        room.restart()  # The rate starts afresh.
        give(user, f"/formula {procedure.id}", f"/formula {procedure.group}", "/procedura")
        if role not in procedure.started_by:
            continue
        give(user, f"/procedura {procedure.id}")
        for _ in range(100):
            assert "Indietro" in user.buttons, user.read
            if "Leggi questa frase" in user.read:
                break
            onward = [label for label in user.buttons if label != "Indietro"]
            question = next_question(procedure, Memory(room.logbook, "test").drafts.get(user.id))
            typed = question and not onward[1:] and not question.item.choices
            answer = KINDS[question.item.kind].sample(rng, PLACES) if typed else rng.choice(onward)
            give(user, "Basta così" if "Basta così" in onward else answer)
        assert "Leggi questa frase" in user.read, procedure.id


def test_a_whole_message_is_never_taken_for_an_answer(dco, driver):
    driver.say("/procedura SR02")
    driver.say(READBACK)
    assert READBACK in dco.read


def test_a_formula_is_shown_with_its_blanks_and_meaning(room, driver):
    shown = driver.say("/formula ctc 2")
    assert "Avanzamento in manovra sull'itinerario di partenza con istradamento verso (località)" in shown
    assert room.checker.book.procedures["CTC02"].nota in shown
    assert "non si usa sulla linea" in driver.say("/formula BR01")


@pytest.mark.parametrize("procedure", checker(None).procedures, ids=lambda procedure: procedure.id)
def test_any_answers_make_a_whole_order(procedure):
    book = checker(None).book
    for seed in range(4):
        rng, draft = Random(seed), Draft(procedure.id, None, {"code": procedure.id} if procedure.coded else {})
        while True:
            if question := next_question(procedure, draft):
                item = question.item
                if question.skippable and rng.random() < 0.5:
                    draft.skipped.append(question.name)
                    continue
                typed = rng.choice([*item.choices] or item.examples or [KINDS[item.kind].sample(rng, PLACES)])
                draft.values[question.name] = read_answer(book, item, typed)
                assert draft.values[question.name] == typed
            elif (parts := parts_on_offer(procedure, draft)) and not parts_suffice(procedure, draft):
                draft.parts.append(rng.choice(parts).name)
            else:
                break
        sentence = compose(procedure, filled(procedure, draft))
        assert not book.read(Turn.typed(None, sentence).words, procedure).missing(Side.ORDER), sentence


def test_a_button_of_the_released_format_only_asks_again(room, dco):
    Memory(room.logbook, "test").drafts.put(dco.id, Draft("CTC03", "8642", {"train": "8642"}, step="a1b2c3"))
    dco.say("/voce a1b2c3 1")
    assert Memory(room.logbook, "test").drafts.get(dco.id).values == {"train": "8642"} and dco.button("Indietro")
