"""An alarm or a verdict always reaches someone."""

import pytest

from assistant.conversation.core.messages import Failure
from tests.conversation.support import ORDER, WRONG, alarm

STOP = "Arrestare il treno 8642"


@pytest.fixture
def dm(room, dco):
    return room.join("Sara Vitale", "dm")


def raise_alarm(room, **changes):
    room.do(room.conversation.take_event(alarm(**changes)))


def test_an_alarm_that_is_not_delivered_is_logged_and_goes_to_the_other_dispatchers(room, dco, dm, driver):
    room.failures[dco.account] = Failure.REFUSED
    raise_alarm(room)
    assert "a Paolo Marino non è arrivato" in dm.read and STOP in dm.read
    (lost,) = room.entries("undelivered")
    assert (lost["to"], room.logbook.entry(lost["alarm"]).body["event"]["id"]) == (dco.id, "a1")
    dm.press("Parte A")
    dm.press("Invia")
    assert "DM Vitale" in driver.read


def test_an_alarm_that_reaches_nobody_waits_for_the_next_dispatcher(room, dco, dm):
    room.failures |= {dco.account: Failure.REFUSED, dm.account: Failure.REFUSED}
    raise_alarm(room)
    assert [lost["to"] for lost in room.entries("undelivered")] == [dco.id, dm.id]
    assert STOP in room.join("Ugo Neri", "dco").say("/linea")


def test_a_verdict_that_is_not_delivered_is_logged_and_goes_to_the_other_party(room, dco, dm, driver):
    dco.say(ORDER)
    room.failures[driver.account] = Failure.REFUSED
    driver.say(WRONG)
    passed_on = dco.inbox[-1].text
    assert "a Anna De Luca non è arrivato" in passed_on and "Non eseguire" in passed_on
    assert [(lost["to"], lost["call"]) for lost in room.entries("undelivered")] == [(driver.id, room.logged()[0].call)]
    assert dm.read == ""
    room.failures[dco.account] = Failure.REFUSED
    room.wait(minutes=6)
    assert "tempo scaduto" in dm.read


def test_an_alarm_that_nobody_takes_up_is_raised_again_to_all_until_one_does(room, dco, dm):
    raise_alarm(room)
    room.restart()
    for minutes, again in ((1, False), (1, True), (3, False), (1, True)):
        room.wait(minutes=minutes)
        assert [STOP in user.read for user in (dco, dm)] == [again] * 2
    take_up = dm.button("Prendo in carico")
    assert "Resta da trasmettere la parte A" in dm.say(take_up)
    assert "Sara Vitale ha preso in carico" in dco.read
    assert "già stato preso" in dco.say(take_up)
    room.wait(hours=1)
    assert dco.read == ""
    assert (len(room.entries("alarm-repeated")), [one["actor"] for one in room.entries("alarm-taken")]) == (2, [dm.id])


@pytest.mark.parametrize("act", ["Invia", "La detto io", "typed", "inspection"])
def test_acting_on_an_alarm_takes_it_up(room, dco, act):
    raise_alarm(room)
    if act == "inspection":
        raise_alarm(room, id="i1", type="inspection", irregularity=False, continues=True)
    else:
        dco.say(dco.inbox[-1].text) if act == "typed" else dco.press(act)
    room.wait(minutes=3)
    assert room.entries("alarm-repeated") == []


def test_an_urgent_duty_with_no_form_is_raised_again_and_a_notice_is_not(room, dco):
    raise_alarm(room, id="out", type="out-of-service", detector="RTB-12")
    raise_alarm(room, id="i1", type="inspection", irregularity=True, continues=False)
    raise_alarm(room, alarms=[])
    room.wait(minutes=3)
    assert "non in grado di proseguire" in dco.read and "manutentore" not in dco.read
    assert "Da prendere in carico" in dco.say("/stato")
