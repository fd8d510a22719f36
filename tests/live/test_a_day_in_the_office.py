"""Staff's own journeys, in a browser."""

import io
import re

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from reviews.committees.models import Committee
from tests.live.browsing import do, menu, send
from tests.support.demo import Demo, Installation
from tests.support.servers import Mailbox

PASSWORD = "a long first phrase"


def close(*windows):
    """Before the server stops, or their next refresh would be logged as a fault."""
    for window in windows:
        window.close()


@pytest.mark.drill
def test_a_new_install_from_the_checklist_to_its_first_market_maker(tmp_path, sign_in):
    def step(who, button, *ticks, **fields):
        page = sign_in(site, who)
        page.locator("#checklist").get_by_role("link", name=button).first.click()
        send(page, *ticks, **fields)
        return page

    def invite(username, *ticks, **fields):
        """The checklist asks for each in turn, with the role ticked."""
        address = f"{username}@example.com"
        page = step("first", "Add the user", *ticks, username=username, email=address, **fields)
        expect(page.locator(".notice.success")).to_contain_text(address)
        page.context.clear_cookies()
        page.goto(re.search(r"http\S+/password/\S+", mailbox.last_to(address))[0])
        for box in page.locator("[type=password]").all():
            box.fill(PASSWORD)
        page.get_by_role("button", name="Set password").click()
        site.accounts[username] = {"password": PASSWORD}

    with Mailbox() as mailbox:
        site = Installation(tmp_path, EMAIL_URL=mailbox.url, DJANGO_SUPERUSER_PASSWORD=PASSWORD)
        site.accounts = {"first": {"password": PASSWORD}}
        assert site.command("migrate").returncode == 0
        first = ["--username", "first", "--email", "first@example.com"]
        assert site.command("createsuperuser", "--no-input", *first).returncode == 0
        with site.serving():
            page = sign_in(site, "first")
            expect(page.locator("#checklist .pill-to_do")).to_have_count(6)  # the rules too
            step("first", "Add a security", symbol="AAA", name="Example", listing_market="NYSE")
            step("first", "Add a member", code="ALFA", name="Alfa", kind="floor")
            invite("alfa", member="ALFA")
            invite("secretary")
            invite("floor1")
            for _ in Committee:
                step("secretary", "Fill a seat", user="floor1")
            invite("officer")
            invite("ceo")
            step("ceo", "Designate an officer", officer="officer")
            step("first", "Add the user", username="feed")
            page = step("first", "Issue a token", name="Feed")
            menu(page, "Today")
            expect(page.locator("#pulse")).to_be_visible()
            expect(page.locator("#checklist")).to_have_count(0)

            member = sign_in(site, "alfa")
            menu(member, "Market making")
            factors = "financial_resources technical_resources trading_experience personnel"
            do(
                member,
                "Apply to make markets",
                symbols="AAA",
                **dict.fromkeys(factors.split(), "Ample"),
            )
            page = sign_in(site, "floor1")
            page.locator("section", has_text="Votes waiting for me").get_by_role("link").click()
            do(page, "Vote", "Approve")
            menu(member, "Market making")
            expect(member.locator(".pill-active")).to_have_count(1)
            assert "AAA" in mailbox.last_to("alfa@example.com", "is active")
            close(page, member)


@pytest.mark.drill
def test_a_call_about_a_trade_from_search_to_a_signed_letter(tmp_path, sign_in):
    letterhead = {"CHXOFFICE_NAME": "Example Exchange", "CHXOFFICE_ADDRESS": "1 Main St; Chicago"}
    with Demo(tmp_path, "--bare", **letterhead) as demo:
        for time, price in (("09:02", "20.00"), ("09:16", "200.00")):
            demo.set_clock(f"2026-12-21T{time}:00")
            demo.order("bravo", f"s{price}", "sell", 100, price)
            demo.order("alfa", f"b{price}", "buy", 100, price)

        page = sign_in(demo, "officer")
        page.keyboard.press("Tab")
        expect(page.locator(":focus")).to_contain_text("Skip to")
        page.keyboard.press("/")
        page.keyboard.type("a trade in NNN around 9:15\n")
        expect(page.locator(".hits tr").first).to_contain_text("100 NNN at $200.00")
        page.locator(".hits a").first.click()
        do(page, "Record a call", caller="The desk")

        # The written request comes in while Today is open, and the officer is on a link there.
        menu(page, "Today")
        queue = page.locator("#work").get_by_role("link", name="The case queue")
        queue.focus()
        demo.post("alfa", "erroneous-reviews/", {"trade": 2, "reason": "One zero too many."})
        alert = page.locator("[data-alert]").first
        expect(alert).to_contain_text("30 min left")
        expect(page).to_have_title(re.compile(r"^\(!\)"))
        expect(queue).to_be_focused()

        member = sign_in(demo, "alfa")
        member.goto("/cases/1/")
        alert.get_by_role("link").click()
        assert "Voided trade 2" in do(page, "Decide", "Void", reasons="It is ten times the market.")
        expect(member.locator("#matter")).to_contain_text("ten times the market")  # with no reload
        expect(member.get_by_role("link", name="Appeal", exact=True)).to_be_visible()
        with page.expect_download() as download:
            page.get_by_role("link", name="PDF for ALFA").click()
        pages = PdfReader(io.BytesIO(download.value.path().read_bytes())).pages
        close(page, member)
    letter = " ".join(" ".join(page.extract_text() for page in pages).split())
    parts = ["Example Exchange", "1 Main St", "ALFA", "ten times the market", "XXA 7", "appeal"]
    assert re.search(".*".join([*parts, "Sincerely", "Officer"]), letter), letter
