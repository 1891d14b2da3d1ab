"""Findings that an order earns through the bot, although its readback is right."""

import pytest

from tests.conversation.support import CONSENT, ORDER, READBACK, REQUEST, alarm, breaches, read_back


@pytest.mark.parametrize("requested", [False, True])
def test_a_movement_with_the_inspection_owed_is_logged_and_shown_with_its_article(room, dco, driver, requested):
    room.do(room.conversation.take_event(alarm()))
    for person, words in ((driver, REQUEST), (dco, CONSENT)) if requested else ((dco, ORDER), (driver, READBACK)):
        person.say(words)
        if person is dco:
            dco.press("Invia comunque")
    (logged,) = room.logged()
    assert (logged.outcome, breaches(logged)) == ("complete", ["movement-before-inspection"])
    assert all("RCF 10.5; Disp. 48/2001 art. 4.1" in person.read for person in (dco, driver))


def test_a_movement_after_part_a_is_logged_as_too_soon_even_with_no_feed(room, dco, driver):
    dco.say(ORDER)
    driver.say(READBACK)
    room.stop_for(minutes=1)
    room.do(room.conversation.take_event(alarm(train="77")))
    dco.say(dco.inbox[-1].text.replace("77", "8642", 1))
    driver.say(read_back(driver.inbox[0].text, driver.inbox[-1].text))
    room.stop_for(minutes=1)
    dco.say(ORDER)
    dco.press("Invia comunque")
    assert driver.say(READBACK).startswith("Completo ⚠️") and "l'allarme al km" in driver.read
    assert [breaches(one) for one in room.logged()] == [[], [], ["movement-before-inspection"]]


def test_an_order_of_another_day_is_logged_as_such(room, dco, driver):
    day = "3 settembre" if alarm().at.month < 6 else "3 marzo"
    dco.say(ORDER.replace("3 marzo", day))
    driver.say(READBACK.replace("3 marzo", day))
    (logged,) = room.logged()
    assert (logged.outcome, [finding.rule for finding in logged.findings]) == ("complete", ["wrong-date"])
