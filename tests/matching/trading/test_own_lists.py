"""A firm's orders and trades: filters, exports and links."""

import csv
import re

import pytest

from matching.trading import own
from matching.trading.models import Order
from tests.reviews.erroneous.test_erroneous import disruption, unwind, void_all
from tests.reviews.helpers import ask_review, trade


def exported(office, address, column):
    content = b"".join(office.browser("alfa").get(f"{address}&export=csv").streaming_content)
    return [row[column] for row in csv.DictReader(content.decode("utf-8-sig").splitlines())]


@pytest.mark.parametrize("busy", [0, own.BUSY])
def test_lists_filter_and_export_only_the_firms_own(office, alfa, bravo, monkeypatch, busy):
    monkeypatch.setattr(own, "BUSY", busy)
    trade(office, "early")
    void_all(disruption(office))
    office.set_clock("2026-12-21 09:15:30")
    trade(office, "late", symbol="AAA")
    alfa.order("offer", "sell", 300)
    alfa.order("self")
    bravo.order("theirs", "sell", symbol="BBB")
    office.api("charlie").order("theirs", symbol="BBB")
    client = office.browser("alfa")
    for query, orders, trades in [
        ("member=BRVO", "self offer late early", "offer self late early"),
        ("until=2026-12-21T09:14", "early", "early"),
        ("since=2026-12-21T09:15&until=2026-12-21T09:15&symbol=aaa", "late", "late"),
        ("side=sell", "offer", "offer"),
        ("id=late&order=late", "late", "late"),
        ("id=theirs&order=theirs", "", ""),
        ("symbol=BBB", "", ""),
    ]:
        for page, column, ids in (("orders", "id", orders), ("trades", "order_id", trades)):
            shown = re.findall(r'"/orders/\d+/">(\w+)<', client.get(f"/{page}/?{query}").text)
            assert shown == exported(office, f"/{page}/?{query}", column) == ids.split(), query
    assert exported(office, "/orders/?status=open", "id") == ["offer"]
    assert exported(office, "/trades/?status=void", "order_id") == ["early"]
    assert b"".join(client.get("/trades/?export=xlsx").streaming_content).startswith(b"PK")
    refused = client.get("/orders/?since=soon&export=csv").text
    assert "valid date" in refused and "No orders match" in refused


@pytest.mark.sqlite_only
def test_a_trade_leads_to_its_order_and_to_the_cases_that_the_firm_may_see(office):
    number = trade(office)
    ours, other = (Order.objects.get(member=code).get_absolute_url() for code in ("ALFA", "BRVO"))
    client, address = office.browser("alfa"), f"/trades/{number}/"
    assert f'href="{address}"' in client.get(ours).text
    assert office.browser("charlie").get(address).status_code == 404
    assert client.get(f"/trades/{'9' * 30}/").status_code == 404
    cases, previewed = [ask_review(office, number), unwind(office, number)], disruption(office)
    for page in (client.get(address).text, client.get("/trades/").text):
        for link in (ours, "/market/NNN/", "/rules/xxa-", *(f"/cases/{c.id}/" for c in cases)):
            assert f'href="{link}' in page
        assert other not in page and f"/cases/{previewed.id}/" not in page
    void_all(previewed)
    assert f"/cases/{previewed.id}/" in client.get(address).text
