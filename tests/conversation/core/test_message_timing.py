from datetime import timedelta

import pytest

from assistant.conversation.core.messages import Outcome
from assistant.logbook import clock
from tests.conversation.support import ORDER, READBACK, WRONG


def ago(**span):
    return clock.now() - timedelta(**span)


def test_telegrams_own_time_is_logged(room, dco, driver):
    sent = ago(seconds=20)
    dco.say(ORDER, sent_at=sent)
    driver.say(READBACK)
    assert room.entries("message")[0]["sent_at"] == clock.stamp(sent) == clock.stamp(room.logged()[0].filing.at)


@pytest.mark.parametrize("way", ["typed", "spoken"])
def test_an_old_order_is_held_back(room, dco, driver, way):
    sent = ago(hours=20)
    dco.say(ORDER, sent_at=sent) if way == "typed" else room.hear(dco.record(sent_at=sent), ORDER)
    assert dco.read.startswith("Non inoltrato") and driver.read == ""
    driver.say(READBACK)
    assert "complete" not in room.verdicts()


def test_old_talk_is_passed_on_and_marked_as_late(dco, driver):
    driver.say("Sono fermo ad Agropoli", sent_at=ago(hours=1))
    assert [reply.text.split(":")[0] for reply in dco.inbox] == ["⚠️ In ritardo", "Sono fermo ad Agropoli"]


@pytest.mark.parametrize(("seconds", "counts"), [(10, True), (60, False)])
def test_a_readback_sent_before_the_order_arrived_does_not_count(room, dco, driver, seconds, counts):
    dco.say(ORDER, sent_at=ago(minutes=3))
    assert driver.say("Pronto?", sent_at=ago(minutes=2)) == "Inoltrato."
    assert driver.say(READBACK, sent_at=ago(seconds=seconds)).startswith("Completo" if counts else "Non inoltrato")
    assert room.verdicts() == ["complete"] * counts


def test_the_wait_runs_from_the_orders_arrival(room, dco, driver):
    work = room.conversation.receive([dco.message(ORDER)])
    room.stop_for(minutes=4)
    room.do(work)
    assert "prima che arrivasse CTC01" in driver.say(READBACK, sent_at=ago(minutes=2))
    room.wait(minutes=4)
    assert driver.say(READBACK).startswith("Completo")


@pytest.mark.parametrize(("minutes", "verdicts"), [(4, ["complete"]), (6, ["unanswered", "incomplete"])])
def test_after_a_stop_a_readback_counts_only_if_it_was_sent_within_the_wait(room, dco, driver, minutes, verdicts):
    dco.say(ORDER)
    sent = clock.now() + timedelta(minutes=minutes)
    room.stop_for(hours=20)
    room.restart()
    assert "Esito in ritardo" in driver.say(READBACK, sent_at=sent)
    assert room.verdicts() == verdicts


@pytest.mark.parametrize(("minutes", "verdict"), [(7, "complete"), (60, "mismatch")])
def test_a_second_attempt_that_waited_has_its_own_wait(room, dco, driver, minutes, verdict):
    dco.say(ORDER)
    began = clock.now()
    room.stop_for(hours=20)
    driver.say(WRONG, sent_at=began + timedelta(minutes=4))
    driver.say(READBACK, sent_at=began + timedelta(minutes=minutes))
    assert room.verdicts()[0] == verdict


@pytest.mark.parametrize("skew", [timedelta(minutes=-10), timedelta(minutes=10)])
def test_the_difference_between_the_clocks_is_measured(room, dco, driver, skew):
    (reply,) = room.conversation.receive([driver.message("/stato")]).replies
    room.conversation.settle([Outcome(reply, clock.now(), stamped=clock.now() + skew)])
    room.restart()
    dco.say(ORDER, sent_at=clock.now() + skew)
    assert driver.say(READBACK, sent_at=ago(minutes=2) + skew).startswith("Non inoltrato")
    assert driver.say(READBACK, sent_at=clock.now() + skew).startswith("Completo")


def test_a_button_that_may_have_been_pressed_long_ago_sends_nothing(room, dco, driver):
    for words in ("/procedura CTC03", "Agropoli"):
        dco.say(words)
    send = dco.button("Invia")
    room.wait(seconds=1)
    room.stop_for(hours=20)
    assert dco.say(send, pressed=True).startswith("Non eseguito") and driver.read == ""
    room.wait(seconds=1)
    dco.say(send, pressed=True)
    assert "CTC03" in driver.read
