"""The pages in Chromium."""

from datetime import date
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from assistant.desk.audit.sampling import draw
from assistant.desk.intake.call_logging import CallRecorder, exchanges_of
from assistant.desk.staff.enrolment import invite_again
from assistant.logbook.queries.call_data_classes import Circumstances
from tests.logbook.samples import at, report
from tests.review.browsing import PHONE, browser, enter_code, opened, press
from tests.review.samples import MARKUP, checker, ctc01, log, transcript
from tests.support import inteso

__all__ = ["browser"]

BROKEN_WORDS = """() => {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [], range = new Range();
    while (walker.nextNode()) {
        for (const word of walker.currentNode.data.matchAll(/[^\\s-]+/g)) {
            range.setStart(walker.currentNode, word.index);
            range.setEnd(walker.currentNode, word.index + word[0].length);
            if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""
A4_WITHIN_MARGINS = {"width": 688, "height": 1016}


def sign_in(page, logbook, person):
    enter_code(page, invite_again(logbook, person).code)


@pytest.fixture
def page(browser, address, logbook, people):
    with opened(browser, address) as page:
        sign_in(page, logbook, people.trainer)
        page.request.post(
            "/reason", form={"token": page.locator("[name=token]").first.input_value(), "reason": "Prova"}
        )
        yield page


def first_sound(page, act):
    """The second at which the audio starts to play after `act`."""
    page.evaluate("""() => {
        const audio = document.querySelector("audio");
        audio.pause();
        window.started = new Promise((resolve) =>
            audio.addEventListener("playing", () => resolve(audio.currentTime), { once: true }));
    }""")
    act()
    return page.evaluate("window.started")


def test_sign_in_needs_no_javascript_and_leads_back(browser, address, logbook, people, calls):
    with browser.new_context(base_url=address, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"/calls/{calls.wrong}")
        page.get_by_label("Codice di accesso").fill("sbagliato")
        page.get_by_role("button", name="Entra", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text("non è valido")
        sign_in(page, logbook, people.driver)
        expect(page.get_by_role("heading", level=1)).to_have_text("Treno 5836")
        expect(page.locator("audio")).to_be_visible()
        page.get_by_role("button", name="Esci").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Accedi")


def test_search_leads_to_the_call(calls, page):
    page.get_by_role("searchbox").fill('"Pisciotta", (segnale')
    page.keyboard.press("Enter")
    expect(page.locator("mark").last).to_have_text("Pisciotta,")
    page.get_by_role("link", name="Treno 5836").click()
    assert f"/calls/{calls.other}?" in page.url


def test_a_word_or_an_item_is_heard_by_mouse_and_by_keyboard(calls, page, logbook):
    (logged,) = exchanges_of(logbook, calls.wrong)
    words = logged.report.call.turns[1].words
    place = next(index for index, word in enumerate(words) if word.text == "Agropoli,")
    page.goto(f"/calls/{calls.wrong}")
    assert list(logbook.of_kind("listening")) == []
    word = page.locator(".aligned td:last-child").get_by_role("button", name="Agropoli,")
    assert first_sound(page, word.click) == pytest.approx(words[place].start, abs=1)
    assert [entry.body["call"] for entry in logbook.of_kind("listening")] == [calls.wrong]
    for _ in range(10):
        page.keyboard.press("ArrowLeft")
    assert first_sound(page, lambda: page.keyboard.press("Enter")) == pytest.approx(words[place - 10].start, abs=1)
    sent, item = logged.exchange.items["track"].sent_at, page.locator(".items").first.get_by_role("button", name="3")
    assert first_sound(page, item.click) == pytest.approx(sent.start, abs=1)
    expect(page.get_by_role("button", name="Riproduci")).to_be_visible()
    assert page.evaluate("document.querySelector('audio').currentTime") < sent.end + 3


def test_a_correction_is_judged_again_and_the_original_stays(calls, page):
    page.goto(f"/calls/{calls.wrong}")
    page.get_by_role("link", name="Correggi la trascrizione").click()
    field = page.get_by_label("Parole dell'intervento 2")
    field.fill(field.input_value().replace("n° 2.", "n° 3."))
    page.get_by_role("button", name="Salva e giudica di nuovo").click()
    expect(page.locator(".exchange > header .badge")).to_have_text("✓completo")
    page.get_by_text("Trascrizione originale").click()
    expect(page.locator("#history details[open]")).to_contain_text("difforme")
    page.get_by_text("Cambia l'esito").click()
    page.get_by_role("radio", name="incerto").check()
    page.get_by_label("Motivo", exact=True).fill("Si sente male.")
    page.get_by_role("button", name="Registra l'esito").click()
    expect(page.locator(".exchange > header .badge")).to_have_text("?incerto")


def test_the_timeline_plays_events_and_then_the_message(calls, page):
    page.goto(f"/replay?alarm={calls.alarm}")
    current = page.locator(".scenes > [aria-current]")
    page.get_by_role("button", name="Riproduci la cronologia").click()
    expect(current).to_contain_text("asse 14")
    expect(current).to_contain_text("Avviso al treno")
    expect(page.locator(".now output")).to_contain_text("06:24:0")
    expect(current.locator(".sounding")).to_have_count(1)
    current.get_by_role("slider").press("End")
    expect(current).to_contain_text("Esito della visita")


def test_an_export_verifies_and_its_report_plays_offline(calls, page, tmp_path):
    page.goto("/replay?train=3712")
    with page.expect_download() as download:
        page.get_by_role("button", name="Esporta il fascicolo").click()
    download.value.save_as(archive := tmp_path / download.value.suggested_filename)
    assert inteso("verify", archive).exit_code == 0
    with ZipFile(archive) as opened:
        opened.extractall(tmp_path / "report")
    page.context.set_offline(True)
    page.goto((tmp_path / "report" / "index.html").as_uri())
    page.get_by_role("link", name="Avviso al treno", exact=True).click()
    page.wait_for_load_state()
    word = page.locator("#transcript").get_by_role("button", name="Bianchi.")
    assert first_sound(page, word.click) > 10
    page.get_by_role("link", name="Modulo da stampare").click()
    expect(page.locator("body")).to_contain_text("3712")


def test_an_upload_ends_on_its_call(page):
    page.goto("/uploads")
    page.locator("[type=file]").set_input_files({"name": "a.txt", "mimeType": "text/plain", "buffer": b""})
    page.locator("#upload").evaluate("form => form.dataset.limit = -1")
    page.get_by_role("button", name="Carica e controlla").click()
    expect(page.get_by_role("alert")).to_contain_text("supera il limite di 200 MB")
    page.reload()
    content = transcript(train="4410").encode()
    page.locator("[type=file]").set_input_files({"name": "a.txt", "mimeType": "text/plain", "buffer": content})
    page.get_by_role("button", name="Carica e controlla").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Treno 4410")


def test_every_page_fits_a_phone_and_runs_no_markup(calls, page, logbook, people):
    order, (speaker, reply) = ctc01()
    odd = log(logbook, [order, (speaker, f"{reply} {MARKUP} {'x' * 200}")], audio=True)
    form = f"/calls/{calls.notice}/exchanges/1/form"
    page.set_viewport_size(PHONE)
    paths = ["/?q=x", "/figures", "/uploads", "/replay", "/replay?train=3712", "/replay?train=5836", f"/calls/{odd}"]
    drawn, day = log(logbook, ctc01(), at("10:00", "2026-03-05"), audio=True), date(2026, 3, 5)
    paths += [f"/sample/{draw(logbook, day, day, None, 1, 'x', people.trainer)}", "/sample", f"/calls/{drawn}"]
    paths += ["/people", f"/people/{people.driver}", "/registers", "/export/check", "/account", "/?view=alarms"]
    for path in [*paths, f"/calls/{odd}/correction", f"/calls/{calls.notice}", form]:
        page.goto(path)
        assert (path, page.evaluate("document.documentElement.scrollWidth")) == (path, PHONE["width"])


def test_a_call_of_two_exchanges_is_decided_by_keyboard_one_after_the_other(page, logbook):
    call = log(logbook, [*ctc01(echoed="2"), *ctc01(train="77", echoed="1", place="Ascea")], audio=True)
    page.goto(f"/calls/{call}")
    assert first_sound(page, lambda: page.keyboard.press("a")) < 1
    page.get_by_label("Commento").press_sequentially("c1n")
    page.get_by_role("heading", level=1).click()
    for position in (1, 2):
        expect(page.locator(f"#exchange-{position}").get_by_role("button", name="Conferma")).to_be_in_viewport(ratio=1)
        assert [bool(logged.review) for logged in exchanges_of(logbook, call)] == [position == 2, False]
        press(page, "c")
    expect(page.locator(".heading").first).to_contain_text("nessuno da rivedere")


def test_no_word_or_date_of_a_register_breaks_across_lines(calls, page, logbook):
    signed = {"number": "125/97", "receiver_number": "115/96", "receiver_name": "Mastrogiovanni", "seat": "Battipaglia"}
    for procedure in ("GIUNTO", "M3"):
        message = report(procedure, text="Treno giunto completo a Battipaglia " * 9, train="3712", **signed)
        CallRecorder.using(logbook, checker()).record(message, Circumstances(at("10:00")))
    page.set_viewport_size(A4_WITHIN_MARGINS)
    page.emulate_media(media="print")
    for sheet in ("m125?detector=RTB-42", "m100b", "riepilogo?train=3712"):
        page.goto(f"/registers/{sheet}")
        expect(page.locator("body")).to_contain_text("02/03/2026")
        assert page.evaluate(BROKEN_WORDS) == []
        assert page.evaluate("document.documentElement.scrollWidth") == A4_WITHIN_MARGINS["width"]
