import re

import pytest

from matching.securities import services as securities
from matching.trading.models import Order, Trade
from tests.support.tabs import Tab

pytestmark = pytest.mark.sqlite_only


def kinds(tab):
    return re.findall(r'name="kind" value="(\w+)"', tab.page)


def test_a_cross_is_sent_once_and_only_where_it_is_taken(office, specialist):
    tab = Tab(office, "alfa", "/market/NNN/?ticket=cross")
    assert kinds(tab) == ["plain", "size"]
    assert "valid choice" in tab.send(kind="midpoint", quantity="100", price="20").text
    for _ in range(2):
        page = tab.send(quantity="500", price="20.00")
        assert "Crossed 500 at $20.00" in page.text
    assert Trade.objects.count() == 1 and tab.show(page).fields["quantity"] == [""]

    assert "ticket=cross" not in Tab(office, "alfa", "/market/AAA/").page
    tab.address = "/market/AAA/?ticket=cross"
    assert "takes no crosses" in tab.send(quantity="500", price="20.05").text
    assert Order.objects.count() == 1


def test_midpoint_and_yield_crosses(office, operator, bravo):
    securities.add_security(
        operator, symbol="MMM", name="M", listing_market="NASDAQ", model="matching_system"
    )
    office.open("MMM")
    office.api("feed").post(
        "batch/", [{"type": "quote", "symbol": "MMM", "bid": "20", "ask": "20.10"}]
    )
    tab = Tab(office, "alfa", "/market/MMM/?ticket=cross")
    assert kinds(tab) == ["plain", "size", "yield", "midpoint"]
    for typed, said in [
        ({}, "Give the price"),
        ({"kind": "midpoint", "price": "20.02"}, "no price of its own"),
        ({"kind": "yield", "price": "20.02"}, "which side"),
        ({"yield_side": "buy", "price": "20.02"}, "Only a yield cross"),
        ({"kind": "midpoint"}, "Crossed 300 at $20.05"),
    ]:
        assert said in tab.send(quantity="300", **typed).text
    bravo.order("bid", price="20.02", symbol="MMM")
    tab = Tab(office, "alfa", tab.address)
    assert 'data-price="20.02"' in tab.page
    page = tab.send(kind="yield", yield_side="buy", quantity="300", price="20.02").text
    assert "place for 100 at $20.02" in page and "Crossed 200" in page
