"""Chromium, and pages that fail their test on any console error or request to another place."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.needs import program

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def problems():
    found = []
    yield found
    assert found == [], found


@pytest.fixture
def visit(browser, problems):
    """Opens a path or an address. The page may ask for nothing outside it."""
    pages = []

    def open_page(place, **options):
        address = place if isinstance(place, str) else place.as_uri()
        own = (address.partition("#")[0], "blob:", "data:")
        page = browser.new_page(**{"viewport": {"width": 1280, "height": 1000}} | options)
        page.on("console", lambda said: problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
        pages.append(page)
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
