"""A day through PostgreSQL, Redis, a Celery worker, beat and Chromium."""

import json

import psycopg
import pytest
from playwright.sync_api import expect

from tests.matching.engine.streams import stream
from tests.support.demo import Demo
from tests.support.servers import eventually


def test_a_trading_day(demo, sign_in, services):
    page = sign_in(demo, "alfa")
    page.get_by_role("link", name="AAA").click()
    demo.order("bravo", "s", "sell", 300, "48.20", "AAA")
    page.locator("#book").get_by_text("48.20").click()  # it appears with no reload
    page.get_by_label("Quantity").fill("500")
    page.get_by_role("button", name="Send order").click()
    expect(page.get_by_role("status")).to_contain_text("Bought 300 at $48.20 from BRVO.")
    demo.order("alfa", "overnight", "buy", 100, "40.00", "AAA")
    page.locator("#open-orders tr", has_text="48.20").get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("status")).to_contain_text("Cancelled 200 shares")

    staff = sign_in(demo, "operator")
    staff.goto("/admin/securities/security/AAA/change/")
    staff.get_by_role("link", name="Halt", exact=True).click()
    staff.get_by_label("Reason").fill("News pending")
    staff.get_by_role("button", name="Halt").click()
    expect(page.locator("#market")).to_contain_text("Trading is halted: News pending")

    # The clock moves behind the product's back, so only beat can notice the close.
    with psycopg.connect(services["DATABASE_URL"]) as database:
        database.execute("UPDATE core_sandboxclock SET reading = '2026-12-21 15:30-06'")
    expect(page.locator("#open-orders")).to_contain_text("No orders.")
    assert demo.get("alfa", "orders/overnight/")["reason"] == "end_of_day"

    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("Send an order")).to_be_visible()
    demo.verify()


@pytest.mark.drill
def test_batches_give_the_trades_of_replay_across_a_crash(tmp_path, services):
    flow = [c for c in stream(7, 3000, "NNN", ["ALFA"]) if "id" in c and c["type"] != "its"]
    demo = Demo(tmp_path, "--bare", **services)
    for part in (flow[:1000], flow[1000:2000]):
        with demo:  # each run ends in SIGKILL
            demo.post("alfa", "batch/", part)
            eventually(lambda: demo.order("alfa", "last", "buy", 100, "1", "AAA")[0] != 202)
            live = demo.events("alfa")

    head = [{"type": "security", "listing_market": "NASDAQ"}, {"type": "open"}]
    file = tmp_path / "flow.jsonl"
    file.write_text("".join(json.dumps({"symbol": "NNN", **c}) + "\n" for c in head + flow[:2000]))
    replayed = map(json.loads, demo.command("replay", file).stdout.splitlines())

    def trades(events):
        terms = ("price", "quantity", "buy_id", "sell_id")
        return [[event[term] for term in terms] for event in events if event["event"] == "trade"]

    assert len(trades(live)) > 500
    assert trades(live) == trades(replayed)
    demo.verify()
