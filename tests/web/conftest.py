"""One Chromium for each test file, and a fresh profile for each test."""

import pytest
from playwright.sync_api import expect

from tests.servers.chromium import chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    """Playwright's own event loop must be gone before an asyncio test runs in this process."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    size, faults = {"width": 1280, "height": 900}, []
    page = browser.new_page(viewport=size, timezone_id="America/Chicago", has_touch=True)
    page.on("pageerror", lambda error: faults.append(error.message))
    yield page
    page.close()
    assert not faults
