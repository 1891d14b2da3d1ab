"""A change of shift, and conversations that went wrong. The names are invented."""

from datetime import timedelta

import pytest

from assistant.conversation.core.messages import Failure
from assistant.desk.alarms.event_logging import EventRecorder
from assistant.desk.health import Component, ComponentKind
from assistant.logbook import clock
from assistant.trackside.events import parse_event
from assistant.trackside.feed_source import Broker, DeliveryWarning, FeedSource, Risk
from phrasebook.formulas.composing import compose
from phrasebook.formulas.model import Side
from tests.conversation.support import CONSENT, ORDER, OTHER_ORDER, READBACK, REQUEST, alarm, read_back


@pytest.fixture
def relief(room, dco):
    return room.join("Sara Vitale", "dco")


def happen(room, **fields):
    room.stop_for(seconds=1)
    room.do(room.conversation.take_event(parse_event({"id": "e", "at": clock.now().isoformat()} | fields)))


def test_whoever_takes_the_line_is_told_what_is_open_and_that_is_logged(room, dco, driver, relief):
    dco.say(ORDER)
    driver.say(READBACK)
    dco.say(OTHER_ORDER)
    room.do(room.conversation.take_event(alarm(train="77")))
    room.do(room.conversation.take_event(alarm(id="a2", train="88", detector="RTB-12", alarms=[], selective=False)))
    happen(room, type="inspection", train="88", irregularity=False, continues=True)
    for detector in ("RTB-65", "RTB-89"):
        happen(room, type="out-of-service", detector=detector)
    room.restart()
    told = relief.say("/linea")
    for words in (
        "Procedure in corso:\n• CTC03, treno 8642, con Paolo Marino",
        "Ultimi ordini completi:\n• CTC01, treno 8642, Agropoli",
        "Allarme RTB-42, treno 77: manca la parte A",
        "treno 88: 70 km/h",
        "da Ascea a Sapri: 150 km/h",
        "RTB fuori servizio:\n• RTB-65\n• RTB-89",
    ):
        assert words in told
    handover = room.entries("handover")[-1]
    assert (handover["actor"], handover["from"], handover["detectors_out"]) == (relief.id, dco.id, ["RTB-65", "RTB-89"])
    assert (handover["orders"], len(handover["open"])) == ([room.logged()[0].call], 1)


@pytest.mark.parametrize("answered", [True, False])
def test_only_the_lines_dispatcher_withdraws_a_colleagues_order(room, dco, driver, relief, answered):
    dco.say(ORDER)
    if answered:
        driver.say(READBACK)
    assert "nulla che tu possa annullare" in relief.say(dco.button("Annulla"))
    relief.say("/linea")
    relief.press("Annulla CTC01, treno 8642")
    assert all("annullata Sara Vitale" in user.read for user in (driver, dco)) and "Non vale più" in relief.read
    assert [(one["actor"], one["colleague"]) for one in room.entries("withdrawal")] == [(relief.id, dco.id)]


def test_an_unanswered_question_passes_to_the_new_dispatcher(dco, driver, relief):
    dco.say(ORDER)
    driver.say(READBACK)
    dco.say("Annullo tutto")
    assert "Vale ancora?" in relief.say("/linea")
    relief.press("Sì, vale ancora")
    assert "Lo conferma Sara Vitale" in driver.read


@pytest.mark.parametrize(
    "turns",
    [
        [("driver", READBACK[:90]), ("driver", "Scusa, è caduta la linea in galleria, ripeto tutto")],
        [("dco", "Pronto? Ci sei? Forse è caduta la linea"), ("driver", "Eccomi, ero in galleria")],
        [("dco", "È caduta la linea")],
    ],
)
def test_after_a_dropped_call_the_sender_starts_again(dco, driver, turns):
    dco.say(ORDER)
    for who, words in turns:
        {"dco": dco, "driver": driver}[who].say(words)
    assert "Attendi la nuova trasmissione" in driver.say(READBACK) and "tutto da capo" in dco.read
    dco.say(ORDER)
    assert driver.say(READBACK).startswith("Completo")


def test_the_sender_is_told_at_once_of_a_date_that_is_not_the_calls(dco):
    other_day = clock.now() + timedelta(days=5)
    assert f"{other_day:%d/%m}, " in dco.say(ORDER.replace("3 marzo", f"{other_day:%d/%m}")).partition("• ")[2]


def test_the_exact_words_of_a_formula_with_no_header_are_its_readback(room, dco, driver):
    procedure = room.checker.book.procedures["RTB-LIFT"]
    dco.say(words := compose(procedure, {"speed": "150"}, Side.ORDER))
    assert driver.say(words).startswith("Completo")


@pytest.mark.parametrize("way", ["say", "speak"])
def test_an_order_to_move_waits_while_an_inspection_is_owed(room, dco, driver, way):
    room.do(room.conversation.take_event(alarm()))
    room.stop_for(seconds=5)
    note = dco.record() if way == "speak" else None
    assert driver.read == ""
    room.hear(note, ORDER) if note else dco.say(ORDER)
    assert dco.read.startswith("Non inoltrato") and "RCF 10.5" in dco.read and driver.read == ""
    insist = dco.button("Invia comunque")
    dco.say(insist)
    assert driver.inbox[-1].relay
    assert "superato" in dco.say(insist)
    assert driver.say(READBACK).startswith("Completo ⚠️") and "Movimento ordinato" in dco.read
    assert [one["actor"] for one in room.entries("warning-overridden")] == [dco.id]


def test_an_alarm_after_the_order_holds_back_no_countermand_and_leaves_no_green_mark(room, dco, driver):
    dco.say(ORDER)
    room.do(room.conversation.take_event(alarm()))
    dco.say("Fermati, non avanzare sul binario 3")
    assert driver.inbox[0].relay
    dco.say(ORDER)
    assert driver.say(READBACK).startswith("Completo ⚠️") and "deve ancora la visita" in driver.read


def test_a_stop_to_a_train_in_alarm_waits_for_no_voice_note(room, dco, driver):
    room.do(room.conversation.take_event(alarm()))
    driver.record()
    dco.say("Fermati subito!")
    assert driver.read == "Fermati subito!"
    dco.record(seconds=2)
    assert driver.inbox[0].recording


def test_part_a_holds_the_train_with_no_feed_and_cancelling_drops_only_the_held_order(room, dco, driver):
    room.do(room.conversation.take_event(alarm(train="77")))
    dco.say(dco.inbox[-1].text.replace("77", "8642", 1))
    assert driver.say(read_back(driver.inbox[0].text, driver.inbox[-1].text)).startswith("Completo")
    assert "deve ancora la visita" in dco.say(ORDER)
    insist = dco.button("Invia comunque")
    assert "non andrà" in dco.say("/annulla") and "superato" in dco.say(insist)
    assert room.entries("withdrawal") == []


def test_an_old_button_to_break_off_withdraws_no_later_order(room, dco, driver):
    dco.say(ORDER)
    driver.say(READBACK)
    assert "già arrivata" in dco.say("/annulla 8642") and room.entries("withdrawal") == []


def test_the_new_dispatcher_is_told_that_the_feed_is_down(room, dco, relief):
    room.do(room.conversation.part_changed(Component(ComponentKind.FEED, room.checker.line.name, False, clock.now())))
    assert "non arriva nulla" in relief.say("/linea") and "non arriva nulla" in relief.say("/stato")


def test_a_nulla_osta_waits_until_the_inspection_is_reported(room, dco, driver):
    room.do(room.conversation.take_event(alarm()))
    driver.say(REQUEST)
    assert "deve ancora la visita" in dco.say(CONSENT)
    happen(room, type="inspection", train="8642", irregularity=False, continues=True)
    room.stop_for(seconds=5)
    driver.say("/annulla")
    driver.say(REQUEST)
    assert dco.say(CONSENT).startswith("Completo ✅")


def test_an_open_alarm_that_nobody_was_told_of_is_raised_at_the_start_and_once(room, dco):
    old = alarm(id="old", train="77", at=(clock.now() - timedelta(days=3)).isoformat())
    EventRecorder(room.logbook, room.checker.line).take([old, alarm()])
    room.do(room.conversation.resume())
    assert dco.read.count("🚨") == 1 and "treno 8642" in dco.read
    assert room.conversation.resume().replies == []


def test_an_old_retained_alarm_is_mentioned_once_and_raises_no_duty(room, dco):
    room.conversation.follow(FeedSource(Broker("127.0.0.1", 1)))
    old = alarm()
    for told in (True, False):
        room.do(room.conversation.feed_noted(DeliveryWarning(Risk.RETAINED, "old", old)))
        assert ("Non è nuovo" in dco.read, "🚨" in dco.read) == (told, False)


def test_an_order_whose_delivery_is_unconfirmed_stays_open(room, dco, driver):
    room.failures[driver.account] = Failure.UNCONFIRMED
    assert "Non ho la conferma" in dco.say(ORDER) and "Non consegnato" not in dco.read
    room.failures.clear()
    assert driver.say(READBACK).startswith("Completo")
