"""Findings that an order earns through the bot, although its readback is right."""

import pytest

from tests.conversation.support import CONSENT, ORDER, READBACK, REQUEST, alarm, breaches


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


def test_an_order_of_another_day_is_logged_as_such(room, dco, driver):
    day = "3 settembre" if alarm().at.month < 6 else "3 marzo"
    dco.say(ORDER.replace("3 marzo", day))
    driver.say(READBACK.replace("3 marzo", day))
    (logged,) = room.logged()
    assert (logged.outcome, [finding.rule for finding in logged.findings]) == ("complete", ["wrong-date"])
