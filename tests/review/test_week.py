"""A trainer's whole week in Chromium, against `inteso run`. The names are invented."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.logbook.samples import LINES
from tests.review.browsing import browser, enter_code, follow, opened, press
from tests.review.samples import transcript
from tests.support import COMMAND, inteso, need

pytestmark = pytest.mark.slow

__all__ = ["browser"]

CONFIG = f"""home = "home"
lines = ['{LINES / "conventional.toml"}', '{LINES / "high-speed.toml"}']
[recorder]
folder = "registratore"
line = '{LINES / "conventional.toml"}'
pattern = "freepbx"
settle = 0.2
[pages]
port = 0
"""
ACCEPTED = "DCO: Corretto.\n"
WEEK = [
    # Day of March, the recorder's train, the call, and the driver as the list gives them.
    (2, "5836", transcript(), "Ivo Bianchi"),
    (3, "5836", transcript(echoed="2", date="03/03") + ACCEPTED, "Ivo Bianchi"),
    (4, "5836", transcript(track="1", echoed="4", date="04/03"), "Ivo Bianchi"),
    (5, "21914", transcript(train="21914", date="05/03").replace("21914", "due uno nove uno quattro"), "Serra Eva"),
    (6, "5318", transcript(track="2", date="06/03"), "Serra Eva"),
    (7, "5836", transcript(track="4", date="07/03"), "Bianchi"),
]
PASSWORD = "binario di sinistra"


@pytest.fixture
def service(tmp_path):
    (tmp_path / "registratore").mkdir()
    (tmp_path / "inteso.toml").write_text(CONFIG, "utf-8")
    with subprocess.Popen([*COMMAND, "run", tmp_path / "inteso.toml"], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
        finally:
            process.terminate()
    assert process.returncode == 0


def record_the_week(folder):
    names = [f"in-4410-2{train:0>5}01-2026030{day}-103200-1.{day}.txt" for day, train, _, _ in WEEK]
    rows = [f"{name};{driver};Rita Marino" for name, (*_, driver) in zip(names, WEEK, strict=True)]
    (folder / "elenco.csv").write_text("\r\n".join(["File;Macchinista;DCO", *rows]), "cp1252")
    for name, (_, _, words, _) in zip(names, WEEK, strict=True):
        (folder / name).write_text(words, "utf-8")


def come_back_with_a_password(page, code):
    enter_code(page, code)
    follow(page, "Scegli una password")
    for label in ("Nuova password", "Ripetila"):
        page.get_by_label(label).fill(PASSWORD)
    follow(page, "Salva la password")
    follow(page, "Esci")
    page.get_by_label("Nome e cognome").fill("Anna Ferri")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Enter")


def find_the_calls(page):
    for _ in range(300):
        if "6 scambi, 3 da rivedere" in page.locator(".heading").first.inner_text():
            break
        page.wait_for_timeout(200)
        page.reload()
    expect(page.get_by_role("row", name="Treno 5318")).to_contain_text(re.compile("Serra Eva.*Treno sbagliato", re.S))
    page.get_by_role("searchbox").fill("21914")
    press(page, "Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("mark")).to_have_text(["due", "uno", "nove", "uno", "quattro"])
    page.goto("/")
    follow(page, "Da attribuire")
    follow(page, "Treno 5836")
    expect(page.locator("#parties")).to_contain_text("Il registratore indica «Bianchi»")
    page.get_by_label("Agente di condotta").select_option(page.get_by_role("option", name="Ivo").get_attribute("value"))
    follow(page, "Salva gli interlocutori")


def do_a_sample(page):
    """Of the first two days, so that both their calls are drawn."""
    follow(page, "Campione")
    form = page.locator("form", has_text="Estrai un nuovo campione")
    expect(form.get_by_label("Dal")).to_have_value("2026-03-02")
    form.get_by_label("Al", exact=True).fill("2026-03-03")
    follow(page, "Estrai")
    expect(page.get_by_role("row", name="Ivo Bianchi")).to_contain_text("2 da decidere")
    press(page, "n")
    for _ in range(2):
        expect(page.locator(".turns .mismatch, .exchange")).to_have_count(0)
        expect(page.get_by_role("button", name="Registra e prosegui")).to_be_in_viewport(ratio=1)
        for key in "1e" if "n° 2." in page.locator(".turns").inner_text() else "5":
            page.keyboard.press(key)
        press(page, "Enter")
        expect(page.get_by_role("status").first).to_contain_text("Chiamata precedente")
    expect(page.locator(".facts")).to_contain_text("Concluso: 2 su 2")
    expect(page.locator(".tile").first).to_contain_text(re.compile("0 su 1.*0,0–79,3%", re.S))


def clear_the_queue(page):
    follow(page, "Coda")
    press(page, "n")
    expect(page.get_by_role("heading", level=1)).to_have_text("Treno 5318")
    page.keyboard.press("5")
    page.keyboard.type("Numero funzionale non aggiornato.")
    expect(page.get_by_role("button", name="Registra l'esito")).to_be_in_viewport(ratio=1)
    press(page, "Enter")
    for shown in (page.locator(".items").first, page.get_by_role("button", name="Conferma: difforme")):
        expect(shown).to_be_in_viewport(ratio=1)
    assert page.evaluate("scrollY") == 0
    press(page, "c")
    expect(page.locator(".heading").first).to_contain_text("nessuno da rivedere")


def print_a_record(page, target):
    follow(page, "Persone")
    for name, share in (("Rita Marino", "5 su 6"), ("Ivo Bianchi", "2 su 4"), ("Serra Eva", "2 su 2")):
        expect(page.get_by_role("row", name=name)).to_contain_text(share)
    follow(page, "Ivo Bianchi")
    follow(page, "Assegna")
    page.evaluate("() => { window.print = () => (window.printed = true); }")
    page.get_by_role("button", name="Stampa la scheda").click()
    assert page.evaluate("window.printed")
    page.pdf(path=target, prefer_css_page_size=True)
    printed = subprocess.run([need("pdftotext"), "-layout", target, "-"], capture_output=True, text=True, check=True)
    return printed.stdout


def test_from_the_recorders_folder_to_a_printed_record(browser, service, tmp_path):
    home = ("--home", tmp_path / "home")
    code = json.loads(inteso("invite", *home, "--role", "trainer", "--name", "Anna Ferri", "--json").stdout)["code"]
    record_the_week(tmp_path / "registratore")
    with opened(browser, service) as page:
        come_back_with_a_password(page, code)
        find_the_calls(page)
        do_a_sample(page)
        clear_the_queue(page)
        printed = print_a_record(page, tmp_path / "scheda.pdf")
    words = " ".join(printed.split())
    for wanted in ("Ivo Bianchi", "Binario: difforme 2 su 4", "0 su 3 CTC01", "Per presa visione", "da Anna Ferri"):
        assert wanted in words
    assert (printed.count("\f"), "Esci" in words, "Aggiorna" in words) == (1, False, False)
    assert inteso("verify", *home).exit_code == 0
