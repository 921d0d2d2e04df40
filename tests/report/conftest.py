import shutil

import pytest
from playwright.sync_api import sync_playwright

from support.commands import PATIENCE

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Open a page. It must say nothing on the console, and ask only its own origin."""
    context, troubles = browser.new_context(), []
    context.set_default_timeout(1000 * PATIENCE)

    def open_page(url, screen=None):
        page, own = context.new_page(), (url, "data:", "blob:")
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda call: call.url.startswith(own) or troubles.append(call.url))
        if screen:
            page.set_viewport_size(screen)
        page.goto(url)
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    context.close()
    assert not troubles
