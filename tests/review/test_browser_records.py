"""In Chromium: what the pages say of people is true, and no work is lost."""

import re
from datetime import date

import pytest
from playwright.sync_api import expect

from assistant.desk.audit.sampling import draw
from assistant.desk.intake.call_logging import decide
from assistant.desk.staff.enrolment import add_person
from assistant.desk.staff.passwords import set_password
from assistant.logbook.queries.counts import faults_of
from assistant.logbook.queries.people import Role, any_person
from assistant.logbook.working_state import State
from assistant.readback.report import Verdict
from assistant.review.pages.person_record import CALLS_A_PAGE
from tests.logbook.samples import at, log_call, only, report
from tests.review.browsing import browser, follow, give_reason, opened, press
from tests.review.samples import MENDED, OFF_SCRIPT, ctc01, log
from tests.review.test_browser import sign_in

__all__ = ["browser"]

DAY = date(2026, 3, 2)


@pytest.fixture
def page(browser, address, logbook, people):
    with opened(browser, address, refusals=(400, 401, 409)) as page:
        sign_in(page, logbook, people.trainer)
        yield page


def test_a_sampled_call_shows_no_verdict_until_it_is_decided(page, logbook, people):
    call = log(logbook, ctc01(echoed="2"))
    page.goto(f"/calls/{call}")
    draw(logbook, DAY, DAY, None, 1, "x", people.trainer)
    for path, words in (("/replay?train=5836", "da decidere"), ("/registers/riepilogo?train=5836", "esito riservato")):
        page.goto(path)
        expect(page.locator("body")).to_contain_text(words)
        expect(page.locator("body")).not_to_contain_text("difforme")
    page.goto(f"/calls/{call}")
    expect(page.get_by_text("Avevi già aperto questa chiamata")).to_be_visible()


def test_a_bad_verdict_given_blind_needs_its_culprit_and_a_doubt_stays_queued(page, logbook, people):
    blamed, _ = log(logbook, ctc01()), log(logbook, ctc01(train="77", echoed="2"))
    draw(logbook, DAY, DAY, None, 2, "x", people.trainer)
    page.goto(f"/calls/{blamed}")
    page.keyboard.press("1")
    page.get_by_role("button", name="Registra e prosegui").click()
    assert only(logbook, blamed).sealed
    page.keyboard.press("r")
    press(page, "Enter")
    assert [post for post, faults in faults_of(logbook, blamed, 1).items() if faults] == ["dispatcher"]
    page.wait_for_load_state()
    page.keyboard.press("4")
    press(page, "Enter")
    page.goto("/?pending=true")
    expect(page.locator("tbody tr")).to_contain_text([re.compile("Treno 77.*Da riguardare", re.S)])


def test_a_figure_opens_the_calls_that_were_corrected_in_the_call_too(page, logbook):
    for turns in (ctc01(), ctc01(echoed="2"), [*ctc01(echoed="2"), MENDED, *ctc01()]):
        log(logbook, turns)
    page.goto("/figures")
    expect(page.locator("#procedures")).to_contain_text("intervallo 6–79%")
    page.get_by_role("row", name="binario").get_by_role("link", name="2").click()
    expect(page.locator("tbody tr")).to_contain_text(["difforme", "Corretto nella chiamata"])
    expect(page.locator("tbody tr")).to_have_count(2)


def test_a_printed_record_has_every_call(page, logbook, people):
    with logbook.transaction():
        for _ in range(CALLS_A_PAGE + 3):
            log_call(logbook, report("CTC01"), at("10:00"), driver=people.driver)
    page.add_init_script("window.print = () => (window.printed = true)")
    page.goto(f"/people/{people.driver}")
    follow(page, "Stampa la scheda")
    expect(page.locator("#calls tbody tr")).to_have_count(CALLS_A_PAGE + 3)
    assert page.evaluate("window.printed")


def test_a_call_with_no_procedure_is_in_its_trains_list_and_download(page, logbook):
    log(logbook, ctc01())
    log(logbook, OFF_SCRIPT, "11:00")
    page.goto("/?train=5836")
    expect(page.locator("tbody tr")).to_contain_text([re.compile("senza procedura.*supera il rosso", re.S), "CTC01"])
    page.get_by_role("button", name="Scarica in CSV").click()
    with page.expect_download() as download:
        give_reason(page)
    assert "5836,no procedure" in download.value.path().read_text("utf-8")


def test_swapped_dates_give_a_message_and_no_register(page):
    page.goto("/registers")
    page.locator("form", has_text="M100b").get_by_label("Al", exact=True).fill("2020-01-01")
    follow(page, "Apri l'M100b")
    expect(page.get_by_role("alert")).to_contain_text("Le date sono invertite")


def test_confirming_on_a_stale_page_shows_the_colleagues_decision(page, logbook):
    call, colleague = log(logbook, ctc01(echoed="2")), add_person(logbook, "Aldo Neri", Role.TRAINER)
    page.goto(f"/calls/{call}")
    decide(logbook, "review", only(logbook, call), Verdict.COMPLETE, colleague.id, reason="Dice tre.")
    follow(page, "Conferma: difforme")
    expect(page.locator(".history")).to_contain_text(re.compile("completo.*Aldo Neri.*Dice tre.", re.S))
    follow(page, "Lasciala")
    follow(page, "Modulo da stampare")
    expect(page.locator("body")).not_to_contain_text("difforme")


def test_a_correction_outlives_the_session_and_keeps_the_queue_and_a_comment_is_single(page, logbook, people):
    log(logbook, ctc01(echoed="2"))
    page.goto("/?train=5836")
    follow(page, "Treno 5836")
    follow(page, "Correggi la trascrizione")
    expect(page.get_by_text("lascia una riga vuota")).to_be_visible()
    field = page.get_by_label("Parole dell'intervento 2")
    field.fill(field.input_value().replace("n° 2.", "n° 3."))
    for key, session in State(logbook, "sessions").items():
        State(logbook, "sessions").put(key, session | {"seen": 0})
    follow(page, "Salva e giudica di nuovo")
    sign_in(page, logbook, people.trainer)
    follow(page, "Invia di nuovo")
    expect(page.locator(".exchange > header .badge")).to_have_text("✓completo")
    page.get_by_label("Commento").fill("Una volta sola.")
    page.get_by_role("button", name="Aggiungi il commento").dblclick()
    expect(page.locator("#history blockquote")).to_have_text(["Una volta sola."])
    expect(page.get_by_role("link", name="Torna alla coda")).to_have_attribute("href", "/?train=5836")


def test_a_calls_date_a_name_and_a_revocation_are_corrected(page, logbook, people):
    page.goto(f"/calls/{log(logbook, ctc01(), at('10:00', '2062-03-02'))}")
    page.get_by_text("Correggi data, linea").click()
    page.get_by_label("Data e ora").fill("2026-03-02T10:00")
    follow(page, "Salva i dati")
    expect(page.locator(".facts")).to_contain_text("02/03/2026, ore 10:00")
    page.goto(f"/people/{people.driver}")
    page.get_by_label("Nome e cognome").fill("Ivo Bianco")
    follow(page, "Correggi")
    page.get_by_text("Revoca l'accesso").click()
    follow(page, "Conferma la revoca")
    follow(page, "Annulla la revoca")
    expect(page.get_by_role("heading", level=1)).to_have_text("Ivo Bianco")


def test_the_first_of_two_namesakes_still_signs_in(page, logbook, people):
    for person in (any_person(logbook, people.trainer), add_person(logbook, "Anna Ferri", Role.DRIVER)):
        set_password(logbook, person, "binario di sinistra")
    follow(page, "Esci")
    page.get_by_label("Nome e cognome").fill("Anna Ferri")
    for _ in "12":
        page.get_by_label("Password", exact=True).fill("binario di sinistra")
        for choice in page.get_by_role("radio", name="Istruttore").all():
            choice.check()
        follow(page, "Accedi con la password")
    expect(page.get_by_role("heading", level=1)).to_have_text("Coda di revisione")
