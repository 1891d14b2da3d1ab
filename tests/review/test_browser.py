"""The pages in Chromium. Any script error, or anything that the content policy blocks, fails the test."""

from zipfile import ZipFile

import pytest
from playwright.sync_api import expect, sync_playwright

from assistant.desk.intake.call_logging import exchanges_of
from assistant.desk.staff.people import invite_again
from tests.review.samples import MARKUP, ctc01, log, transcript
from tests.support import inteso, need

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pings",
    "--mute-audio",
]
PATIENCE_MILLISECONDS = 60_000
PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="module")
def browser():
    program = need("chromium")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def sign_in(page, logbook, person):
    page.get_by_label("Codice di accesso").fill(invite_again(logbook, person).code)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Esci")).to_be_visible()


@pytest.fixture
def page(browser, address, logbook, people):
    with browser.new_context(base_url=address) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("dialog", lambda dialog: errors.append(dialog.message))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto("/")
        sign_in(page, logbook, people.trainer)
        yield page
    assert errors == []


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
        page.get_by_role("button", name="Entra").click()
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
    assert page.url.endswith(f"/calls/{calls.other}")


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
    page.get_by_label("incerto").check()
    page.get_by_label("Motivo").fill("Si sente male.")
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


def test_every_page_fits_a_phone_and_runs_no_markup(calls, page, logbook):
    order, (speaker, reply) = ctc01()
    odd = log(logbook, [order, (speaker, f"{reply} {MARKUP} {'x' * 200}")], audio=True)
    form = f"/calls/{calls.notice}/exchanges/1/form"
    page.set_viewport_size(PHONE)
    paths = ["/?q=x", "/figures", "/uploads", "/replay", "/replay?train=3712", "/replay?train=5836", f"/calls/{odd}"]
    for path in [*paths, f"/calls/{odd}/correction", f"/calls/{calls.notice}", form]:
        page.goto(path)
        assert (path, page.evaluate("document.documentElement.scrollWidth")) == (path, PHONE["width"])
