"""Chromium, for the tests of the pages. Any script error, or anything that the content policy blocks, fails a test."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import need

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pings",
    "--mute-audio",
]
PATIENCE_MILLISECONDS = 60_000
PHONE, LAPTOP = {"width": 360, "height": 740}, {"width": 1366, "height": 768}


@pytest.fixture(scope="module")
def browser():
    program = need("chromium")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def opened(browser, address, refusals=()):
    """`refusals` are the statuses that the test means to meet, which the browser logs as errors."""
    with browser.new_context(base_url=address, viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("dialog", lambda dialog: errors.append(dialog.message))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto("/")
        yield page
    errors = [error for error in errors if not any(f"status of {status}" in str(error) for status in refusals)]
    assert errors == [], errors


def enter_code(page, code):
    page.get_by_label("Codice di accesso").fill(code)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Esci")).to_be_visible()


def give_reason(page, reason="Prova"):
    """Answers the dialog that the first listening or export opens."""
    page.get_by_label("Motivo dell'ascolto o dell'esportazione").fill(reason)
    page.keyboard.press("Enter")


def press(page, key):
    """A key that leads to another page."""
    page.wait_for_load_state()
    with page.expect_navigation():
        page.keyboard.press(key)


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name).or_(page.get_by_role("button", name=name)).first.click()
