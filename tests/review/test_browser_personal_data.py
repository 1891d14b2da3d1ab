"""The reason, holds, one person's data and erasure, in a browser."""

from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from assistant.desk.privacy.policy import Policy, set_policy
from assistant.desk.staff.enrolment import invite_again
from tests.desk.privacy.support import found_in
from tests.review.browsing import LAPTOP, PHONE, browser, enter_code, follow, give_reason, opened

__all__ = ["browser"]


@pytest.fixture
def page(browser, address, logbook, people, calls):
    with opened(browser, address) as page:
        enter_code(page, invite_again(logbook, people.trainer).code)
        yield page


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_reason_is_asked_at_the_first_press_and_not_again(page, calls, logbook):
    page.goto(f"/calls/{calls.wrong}")
    page.get_by_role("button", name="Riproduci").click()
    page.get_by_role("button", name="Annulla").click()
    assert list(logbook.of_kind("listening")) == []
    page.keyboard.press("a")
    give_reason(page, "Accertamento")
    expect(page.get_by_role("button", name="Pausa")).to_be_visible()
    expect(page.locator(".clock output")).not_to_have_text("0:00")
    page.goto(f"/calls/{calls.other}")
    with page.expect_download():
        page.get_by_role("button", name="Esporta", exact=True).click()
    page.goto(f"/calls/{calls.wrong}")
    expect(page.locator("#listenings li")).to_contain_text(["Accertamento"])
    follow(page, "Lavoro concluso")
    page.get_by_role("button", name="Esporta", exact=True).click()
    expect(page.get_by_role("dialog")).to_be_visible()
    assert [entry.body["reason"] for entry in logbook.of_kind("export")] == ["Accertamento"]


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_a_trainer_holds_exports_releases_and_erases(page, calls, logbook, tmp_path, size):
    page.set_viewport_size(size)
    page.goto(f"/calls/{calls.wrong}")
    page.get_by_text("Blocca o cancella la chiamata").click()
    page.get_by_label("Motivo del blocco legale").fill("Inchiesta 7")
    follow(page, "Blocca scadenza e cancellazione")
    expect(page.locator("#holds")).to_contain_text("Inchiesta 7")
    assert fits(page)
    page.get_by_label("Nome e cognome, o matricola").fill("bianchi")
    follow(page, "Cerca")
    follow(page, "Ivo Bianchi")
    expect(page.locator("#preview")).to_contain_text("Inchiesta 7")
    assert fits(page)
    page.get_by_role("button", name="Esporta i suoi dati").click()
    with page.expect_download() as download:
        give_reason(page, "Richiesta dell'interessato")
    with ZipFile(download.value.path()) as archive:
        archive.extractall(tmp_path / "data")
    preview = page.url
    page.goto((tmp_path / "data/index.html").as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text("Dati personali di Ivo Bianchi")
    assert fits(page)
    page.goto("/people")
    follow(page, "Dati personali")
    page.get_by_text("Togli il blocco").click()
    page.get_by_label("Perché lo togli").fill("Chiusa")
    page.get_by_role("button", name="Togli").click()
    expect(page.locator("#holds")).to_contain_text("Nessun blocco")
    page.goto(preview)
    page.get_by_label("Motivo della cancellazione").fill("Lettera di Bianchi")
    page.get_by_label("So che non si può annullare").check()
    follow(page, "Cancella per sempre")
    expect(page.get_by_role("status")).to_contain_text("Cancellazione eseguita")
    expect(page.locator("#erasures")).to_contain_text("Lettera di […]")
    assert found_in(logbook.home, "bianchi") == []


def test_a_call_is_erased_from_its_page(page, calls):
    page.goto(f"/calls/{calls.wrong}")
    page.get_by_text("Blocca o cancella la chiamata").click()
    follow(page, "Cancella parole, audio e nomi")
    page.get_by_label("Motivo della cancellazione").fill("Chiamata privata")
    page.get_by_label("So che non si può annullare").check()
    follow(page, "Cancella per sempre")
    page.goto(f"/calls/{calls.wrong}")
    expect(page.get_by_role("main")).to_contain_text("Le parole di questa chiamata sono state cancellate")
    expect(page.get_by_role("main")).not_to_contain_text("Agropoli")


def test_the_notice_is_shown_on_the_way_in(browser, address, logbook, people):
    set_policy(logbook, Policy(transcript_days=90, notice="Titolare: la ferrovia.\n\n" + "Diritti. " * 40))
    with opened(browser, address) as page:
        page.set_viewport_size(PHONE)
        enter_code(page, invite_again(logbook, people.driver).code)
        expect(page.get_by_role("main")).to_contain_text("90 giorni")
        assert fits(page)
        follow(page, "Continua")
        follow(page, "Informativa sui dati personali")
        expect(page.get_by_role("main")).to_contain_text("Titolare: la ferrovia.")
