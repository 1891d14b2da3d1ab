"""The dispatcher's desk, with calls put on its board directly. The names are invented."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from assistant.desk.alarms.alarms_restricting_trains import open_alarms
from assistant.desk.health import ComponentKind, Health
from assistant.desk.staff.enrolment import invite_again, revoke, set_lines
from assistant.desk.telephone.active_calls import ActiveCalls, LiveCall, Stage
from assistant.logbook import clock
from assistant.readback.call import Call, Turn
from tests.logbook.samples import at, log_call, log_events, part_a, part_b, transit
from tests.review.browsing import PHONE, browser, enter_code, opened
from tests.review.samples import checker, ctc01, text_of
from tests.review.serving import served

__all__ = ["browser"]

LINE = checker().line.name


@pytest.fixture
def board():
    return ActiveCalls()


@pytest.fixture
def health():
    return Health()


@pytest.fixture
def server():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def address(home, logbook, lines, board, health, server):
    return server.enter_context(served(home, lines, board=board, health=health))


def live(turns, **facts):
    report = checker().judge(Call("telephone", tuple(Turn.typed(*turn) for turn in turns)))
    now = clock.now()
    return replace(LiveCall("a", LINE, now, now + timedelta(hours=1), exchanges=report.exchanges), **facts)


def wrong(**facts):
    return live(ctc01(echoed="2"), **{"warned": frozenset({0}), "warnings": 1} | facts)


def test_a_dispatcher_sees_only_their_lines(visitor, people, logbook, board, health):
    set_lines(logbook, people.dco, [LINE])
    set_lines(logbook, people.dm, ["Altra linea"])
    board.show(wrong())
    health.report(ComponentKind.FEED, False, LINE)
    for who, sees in (("dco", True), ("dm", False), ("trainer", True), ("auditor", True)):
        shown = text_of(visitor(getattr(people, who)).get("/desk"))
        assert ("Treno 5836" in shown, "Dagli impianti RTB non arriva nulla" in shown) == (sees, sees)


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        ({}, "CTC01 ✓ finora concorde"),
        ({"speaking": True}, "CTC01 … in ascolto"),
        ({"stage": Stage.LOGGED}, "CTC01 ✓ completo"),
        ({"as_of": at("10:00")}, "Il riconoscimento è in ritardo di"),
        ({"unrecognised": True, "exchanges": ()}, "controlla tu la ripetizione"),
    ],
)
def test_a_good_readback_is_called_complete_only_once_the_whole_call_is_judged(visitor, people, board, facts, said):
    board.show(live(ctc01(), **facts))
    shown = text_of(visitor(people.dco).get("/desk"))
    assert said in shown
    assert ("completo" in shown, "finora concorde" in shown) == ("completo" in said, "finora" in said)


def test_an_alarm_is_listed_with_its_duties_until_the_inspection_is_reported(visitor, people, logbook, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: at("11:30"))
    client = visitor(people.dco)
    log_events(logbook, transit())
    (alarm,) = open_alarms(logbook, at("11:30"), None)
    shown = text_of(client.get("/desk"))
    assert "Treno 8642: RTB-42" in shown and alarm.duties[0].duty.text_it in shown
    log_call(logbook, part_a(), at("10:32"))
    log_call(logbook, part_b(), at("11:05"))
    assert "Nessun allarme aperto" in text_of(client.get("/desk"))


def test_the_desk_does_not_claim_quiet_when_nothing_listens(visitor, people, health):
    client = visitor(people.dco)
    assert "non sta ascoltando il telefono" in text_of(client.get("/desk"))
    health.report(ComponentKind.TELEPHONE, True, LINE)
    assert "Nessuna telefonata in corso" in text_of(client.get("/desk"))


def test_the_page_follows_a_call_and_says_when_it_can_no_longer(browser, address, logbook, people, board, server):
    with opened(browser, address, refusals=[401]) as page:
        enter_code(page, invite_again(logbook, people.dco).code)
        page.set_viewport_size(PHONE)
        page.get_by_role("link", name="Banco").click()
        board.show(live(ctc01()[:1], train="<i>5836</i>"))
        expect(page.get_by_role("heading", name="Treno <i>5836</i>")).to_be_visible()
        expect(page.locator(".items .match, .warning")).to_have_count(0)
        board.show(wrong())
        expect(page.locator(".warning")).to_contain_text("Fai ripetere tutto il messaggio, con attenzione a: binario")
        expect(page.locator(".items .mismatch")).to_contain_text("≠")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        other = page.context.new_page()
        other.goto("/desk")
        revoke(logbook, people.dco)
        expect(page.get_by_text("La sessione è scaduta")).to_be_visible()
        page.close()
        server.close()
        expect(other.get_by_text("Collegamento con Inteso perso")).to_be_visible()
