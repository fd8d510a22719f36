from datetime import date

import pytest
from playwright.sync_api import expect

from chxoffice.core.calendar import TradingCalendar
from tests.live.browsing import do, menu, send
from tests.matching.files.test_flow_and_reports import MESSAGES, QUOTES, TRADES
from tests.support.demo import Demo
from tests.support.servers import eventually


def vote(sign_in, demo, voters, choice):
    for voter in voters.split():
        page = sign_in(demo, voter)
        page.locator("section", has_text="Votes waiting for me").get_by_role("link").click()
        do(page, "Vote", choice, reasons=f"The view of {voter}.")


def status(page, text):
    page.reload()
    expect(page.locator("#status")).to_contain_text(text)


@pytest.mark.drill
def test_an_application_through_disapproval_review_and_approval(demo, sign_in):
    page = sign_in(demo, "alfa")
    page.get_by_role("link", name="Market making").click()
    factors = ("financial_resources", "technical_resources", "trading_experience", "personnel")
    do(page, "Apply to make markets", symbols="aaa nnn", **dict.fromkeys(factors, "Ample"))
    vote(sign_in, demo, "floor1 floor2 floor3", "Disapprove")
    status(page, "disapproved")
    page.get_by_role("link", name="Written decision").click()
    expect(page.locator("article")).to_contain_text("The view of floor2.")
    page.go_back()
    do(page, "Ask for review", reasons="We have raised more capital.")
    vote(sign_in, demo, "exec1 exec2", "Approve")
    page.get_by_role("link", name="Market making").click()
    expect(page.locator(".pill-active")).to_have_count(2)
    eventually(lambda: any("is active" in file.read_text() for file in demo.home.glob("outbox/*")))


@pytest.mark.drill
def test_a_fat_finger_from_the_ticket_to_the_full_committee(demo, sign_in):
    demo.order("bravo", "s", "sell", 100, "200.00")
    page = sign_in(demo, "alfa")
    page.goto("/market/NNN/")
    page.get_by_label("Quantity").fill("100")
    page.get_by_label("Limit price").fill("200.00")
    page.get_by_role("button", name="Send order").click()
    page.get_by_role("link", name="Trades").click()
    page.get_by_role("link", name="Request review").click()
    expect(page.locator("#time-left")).to_contain_text("15 min left")
    page.get_by_label("What was the error?").fill("One zero too many.")
    page.get_by_role("button", name="Request a trade review").click()

    officer = sign_in(demo, "officer")
    officer.get_by_role("link", name="Review of a trade").first.click()
    officer.get_by_role("link", name="Decide").click()
    officer.get_by_label("Void", exact=True).check()
    expect(officer.locator("[data-effect]:visible")).to_contain_text("+$20,000.00")
    officer.get_by_label("Modify", exact=True).check()
    officer.get_by_label("New price").fill("2008")
    officer.get_by_label("Reasons").fill("A slip")
    officer.get_by_role("button", name="Decide").click()
    expect(officer.locator("[data-effect]:visible")).to_contain_text("pays $200,800.00")
    officer.get_by_label("far-off terms").check()
    officer.get_by_role("button", name="Decide").click()
    do(officer, "Correct the decision", "Stands", reasons="It met a resting offer.")
    status(page, "decided")
    do(page, "Appeal", reasons="It is ten times the market.")
    vote(sign_in, demo, "floor1 floor2", "Affirm")
    status(page, "appeal decided")
    do(page, "Appeal", reasons="It still is.")
    vote(sign_in, demo, "floor3 floor4 floor5", "Reverse")
    status(page, "final")
    assert demo.get("bravo", "trades/")["results"][0]["status"] == "void"
    demo.verify()


def test_the_demos_planted_episode_from_its_alert_to_a_paid_fine(tmp_path, sign_in):
    with Demo(tmp_path) as demo:
        staff = sign_in(demo, "analyst")
        staff.get_by_role("link", name="layering, CHRL in GRN").click()
        alert, frame = staff.url, staff.locator(".frame:visible")
        expect(staff.locator("#why")).to_contain_text("19,200 shares cancelled")
        expect(frame).to_contain_text("CHRL enters bid-060-0: buy 800")
        for _ in range(6):
            staff.get_by_role("button", name="Next").click()
        expect(frame).to_contain_text("SIMC buys, CHRL sells")
        do(staff, "Ask the member")

        member = sign_in(demo, "charlie")
        member.get_by_role("link", name="Cases").click()
        member.get_by_role("link", name="Inquiry into").click()
        do(member, "Explain", answer="We changed our minds.")
        staff.goto(alert)
        expect(staff.locator("#steps")).to_contain_text("We changed our minds.")
        do(staff, "Refer", reasons="Four times is no change of mind.")

        sign_in(demo, "counsel").get_by_role("link", name="layering, CHRL in GRN").click()
        do(staff, "Bring a charge")
        case = staff.url
        member.goto("/cases/")
        member.get_by_role("link", name="Charge against CHRL").click()
        do(member, "Answer", answer="We deny it.")
        today = date.fromisoformat(demo.get("charlie", "clock/")["now"][:10])
        hearing = f"{TradingCalendar().add_trading_days(today, 4)}T10:00"
        sign_in(demo, "secretary").goto(case)
        do(staff, "Set the hearing", at=hearing)
        demo.set_clock(f"{hearing}:00")
        do(staff, "Record the hearing", record="Both sides were heard.")
        for voter in ("floor1", "floor2", "floor3"):
            sign_in(demo, voter).goto(case)
            do(
                staff,
                "Vote",
                "Fine",
                dollars="5,000",
                reasons="The bids were never meant to trade.",
            )
        status(member, "fined")
        expect(member.locator("#about")).to_contain_text("$5,000.00 due by")
        sign_in(demo, "secretary").goto(case)
        do(staff, "Record a payment", reference="Wire 1")
        expect(member.locator("#about")).to_contain_text("Paid in full")
        for page in (staff, member):
            page.goto("about:blank")


@pytest.mark.drill
def test_a_pilot_from_draft_to_expiry(demo, sign_in):
    def probe(day):
        demo.set_clock(f"{day}T10:00:00")
        away = [{"type": "open"}, {"type": "quote", "ask": "20.00"}]
        demo.post("feed", "batch/", [command | {"symbol": "NNN"} for command in away])
        answer = demo.order("alfa", f"p{len(demo.events('alfa'))}", "buy", 100, "20.00")[1]
        demo.verify()
        return answer["status"]

    assert probe("2026-12-21") == "open"
    demo.set_clock("2026-12-22T09:00:00")
    page = sign_in(demo, "counsel")
    draft = {"number": "SR-CHX-2026-9", "description": "Protect Nasdaq", "path": "19(b)(2)"}
    page.goto("/rules/xxa-4-c-4/")
    page.get_by_role("link", name="Draft a change").click()
    send(page, **draft, pilot_expires="2026-12-23")
    page.get_by_label("Protection for Nasdaq's securities").select_option("On")
    expect(page.locator("#preview ins")).to_have_text("on")
    send(page)
    expect(page.locator(".notice.success")).to_be_visible()
    filing = page.url
    do(page, "What if", "Monday 2026-12-21")
    expect(page.locator("#report")).to_contain_text("cancelled locks market")
    page.goto(filing)
    for step in ("board_approved", "filed", "published"):
        do(page, "Record a step", step=step)
    do(
        page,
        "Record a step",
        "Approved on an accelerated basis",
        step="approved",
        good_cause="A pilot.",
    )
    assert [probe(f"2026-12-{day}") for day in (22, 23, 24)] == ["open", "cancelled", "open"]
    status(page, "lapsed")


def test_a_repeal_from_draft_to_a_refused_order(demo, sign_in):
    demo.order("bravo", "s", "sell", 100, "20.00")
    assert demo.order("alfa", "whole", "buy", 100, "20.00", tif="fok")[1]["status"] == "filled"
    demo.set_clock("2026-12-22T09:00:00")
    yesterday = demo.command("export_journal", "2026-12-21").stdout
    page = sign_in(demo, "counsel")
    menu(page, "Filings")
    do(page, "Draft a filing", number="SR-CHX-2026-8", description="No FOK", path="19(b)(3)(A)")
    do(page, "Repeal a rule", citation="XXA 2(b)(2)")
    expect(page.locator("ins").first).to_have_text("Reserved.")
    filing = page.url
    do(page, "What if", "Monday 2026-12-21")
    expect(page.locator("#report")).to_contain_text("not supported")
    page.goto(filing)
    for step in ("board_approved", "filed"):
        do(page, "Record a step", step=step)

    member = sign_in(demo, "alfa")
    member.goto("/market/NNN/")  # and it stays open overnight
    demo.set_clock("2026-12-23T09:00:00")
    demo.post("feed", "batch/", [{"type": "open", "symbol": "NNN"}])
    send(member, quantity="100", price="20.00", tif="fok")
    expect(member.locator(".errorlist")).to_contain_text("XXA 2(b)(2)")
    expect(member.locator(".errorlist")).to_be_focused()
    expect(member.locator("option[value=fok]")).to_have_count(0)
    assert demo.command("export_journal", "2026-12-21").stdout == yesterday
    demo.verify()


@pytest.mark.drill
def test_the_specialist_works_the_queue(demo, sign_in):
    operator = sign_in(demo, "operator")
    menu(operator, "Eligibility changes")
    do(operator, "Assign a specialist", symbol="AAA", specialist="BRVO", reason="It is active")
    demo.set_clock("2026-12-22T09:00:00")
    away = [{"type": "open"}, {"type": "quote", "bid": "20.00", "ask": "20.10"}]
    demo.post("feed", "batch/", [command | {"symbol": "AAA"} for command in away])

    page = sign_in(demo, "bravo")
    page.get_by_role("link", name="Console").click()
    for id, price in (("market", None), ("away", None), ("limit", "20.05")):
        demo.order("alfa", id, "buy", 500, price, "AAA", account_type="A")

    def press(id, action):
        page.locator("#console tr", has_text=f"ALFA {id}").get_by_role(
            "button", name=action
        ).click()

    for action in ("Hold", "Release", "Execute"):
        press("market", action)
    press("away", "Route")
    expect(page.get_by_text("Expose those shares at the post")).to_be_visible()
    page.get_by_role("link", name="Back").click()
    for action in ("Expose", "Route"):
        press("away", action)
    demo.post(
        "feed", "batch/", [{"type": "print", "symbol": "AAA", "price": "20.04", "quantity": 100}]
    )
    page.locator("#fills-due").get_by_role("button", name="Execute").click()
    expect(page.locator("#console .empty")).to_have_count(3)
    assert [order["status"] for order in demo.get("alfa", "orders/")["results"]] == [
        "filled",
        "routed",
        "filled",
    ]
    demo.verify()


@pytest.mark.drill
def test_files_play_into_a_running_exchange(tmp_path):
    for name, content in (("q.csv", QUOTES), ("t.csv", TRADES), ("EXA_2012-06-21_m.csv", MESSAGES)):
        (tmp_path / name).write_text(content)
    with Demo(tmp_path, "--bare", "--flow", "EXA_2012-06-21_m.csv", "--speed", "0") as demo:
        assert "Played 4" in demo.command("play", "AAA", "q.csv", "t.csv", "--speed", "10").stdout
        played = demo.get("alfa", "securities/AAA/")
        assert (played["away_bid"], played["last_sale"]) == ("10.01", "10.02")
        eventually(lambda: demo.get("alfa", "securities/EXA/")["volume"] == 40)
