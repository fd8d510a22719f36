import contextlib
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import servers
from tests.support.demo import Demo

expect.set_options(timeout=30_000)


@pytest.fixture
def demo(tmp_path, services):
    """The bare demo on PostgreSQL, with a Celery worker and beat."""
    with Demo(tmp_path, "--bare", **services) as running:
        yield running


@contextlib.contextmanager
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip(servers.needs("chromium"))
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        with contextlib.closing(launched):
            yield launched


@pytest.fixture
def sign_in():
    """Sign in at one of two windows, for members and staff. No page may fail or call outside."""
    faults = []

    pages = {}

    def new_page(demo):
        page = chromium.new_context(base_url=demo.url).new_page()
        page.set_default_timeout(30_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("request", lambda r: r.url.startswith((demo.url, "data:")) or faults.append(r.url))
        return page

    def sign_in(demo, account):
        side = account in ("alfa", "bravo", "charlie")
        page = pages[side] = pages.get(side) or new_page(demo)
        page.goto("about:blank")
        page.context.clear_cookies()
        page.goto("/")
        page.get_by_label("Username").fill(account)
        page.get_by_label("Password").fill(demo.accounts[account]["password"])
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(lambda url: "/sign-in/" not in url)
        return page

    with browser() as chromium:
        yield sign_in
    assert not faults
