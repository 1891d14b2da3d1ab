from random import Random

import pytest

from assistant.conversation.core.memory import Draft
from assistant.conversation.guidance.questions import filled, next_question, parts_on_offer, parts_suffice, read_answer
from assistant.readback.call import Turn
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from phrasebook.formulas.sampling import PLACES
from phrasebook.values.kinds import KINDS
from tests.conversation.support import READBACK, checker


def test_buttons_lead_from_group_to_the_exact_sentence(room, dco, driver):
    dco.say("/procedura")
    assert not any(label.startswith(("BR", "SR")) for label in dco.buttons)
    for label in ("CTC ·", "CTC01", "segnale di protezione", "Salta", "Agropoli"):
        dco.press(label)
    stale = dco.button("2")
    assert dco.say("boh").startswith("Non inoltrato")
    dco.say("tre")
    sentence, send = dco.inbox[-1].text, dco.button("Invia")
    assert sentence.startswith("DCO Salerno, Marino, prescrive all'agente di condotta: treno n° 8642 del ")
    assert sentence.endswith("con istradamento sul binario n° 3.")
    assert "superato" in dco.say(stale)
    dco.say(send)
    assert driver.read == sentence
    assert "superato" in dco.say(send)


def test_a_whole_message_is_never_taken_for_an_answer(dco, driver):
    driver.say("/procedura SR02")
    driver.say(READBACK)
    assert READBACK in dco.read


def test_a_formula_is_shown_with_its_blanks_and_meaning(room, driver):
    shown = driver.say("/formula ctc 2")
    assert "Avanzamento in manovra sull'itinerario di partenza con istradamento verso ‹verso›" in shown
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
