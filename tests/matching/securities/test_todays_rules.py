"""Today's rules on a running exchange: its timers, its pages and its API."""

import html
import re

import pytest

from chxoffice.core.errors import Refused
from chxoffice.site import founding
from matching.journal import runners
from matching.journal.models import Record
from matching.securities.models import Security
from tests.support.office import chicago


@pytest.fixture
def feed(office, operator):
    founding.choose(operator, edition="today")
    return office.api("feed")


def send(feed, type, **fields):
    return feed.post("batch/", [{"type": type, **fields}])


def state(office, *names, symbol="NNN"):
    security = office.api(None).get(f"securities/{symbol}/")
    return [security[name] for name in names]


def restart():
    runners._writers.clear()


def trades(api):
    return [(t["price"], t["at"], t["liquidity"]) for t in api.get("trades/")["results"]]


def pause(office, feed):
    """NNN is bid at its upper band, of $22, from now."""
    send(feed, "print", symbol="NNN", price="20", quantity=100)
    assert office.api("alfa").order("b", price="23.00").json()["events"][-1]["price"] == "22.00"


def test_a_silent_market_opens_by_auction_day_after_day(office, feed, alfa, bravo):
    for day in ("2026-12-22", "2026-12-23"):
        office.set_clock(f"{day} 06:59")
        assert alfa.order("early").json()["reason"] == "not_open"
        office.set_clock(f"{day} 07:00")
        alfa.order("b", quantity=300, price="20.10")
        bravo.order("s", "sell", 200, None)
        assert state(office, "gathering", "indicative_price", "indicative_size") == [
            *[True, "20.10", 200]
        ]
        assert "20.10" in office.browser("operator").get("/admin/").text
        restart()
        office.set_clock(f"{day} 08:47")
        assert trades(alfa)[0] == ("20.10", f"{day}T08:30:00-06:00", "auction")
        assert state(office, "status", "gathering", "indicative_price") == ["open", False, None]
    office.verify()


def test_a_pause_and_its_end_are_journaled_on_time_across_restarts(office, feed, alfa, bravo):
    pause(office, feed)
    restart()
    office.set_clock("2026-12-21 09:01")
    assert state(office, "status", "upper_band", "paused_until") == [
        *["halted", "22.00", "2026-12-21T09:05:15-06:00"]
    ]
    assert "Paused" in office.browser(None).get("/market/NNN/").text
    assert bravo.order("now", "sell", tif="ioc").json()["reason"] == "halted"
    bravo.order("s", "sell", price="21.00")
    restart()
    office.set_clock("2026-12-22 09:00")  # it was down from the pause until the next day
    assert trades(alfa) == [("21.00", "2026-12-21T09:05:15-06:00", "auction")]
    ticks = set(Record.objects.filter(type="tick").values_list("at", flat=True))
    assert ticks >= {chicago(f"2026-12-21 {time}") for time in ("09:00:15", "09:05:15")}
    office.verify()


def test_staff_can_end_a_pause_but_not_a_later_one_from_the_same_tab(office, feed, alfa, bravo):
    browser, address = office.browser("operator"), "/admin/securities/security/NNN/do/resume/"
    pause(office, feed)
    office.set_clock("2026-12-21 09:01")
    bravo.order("s", "sell", price="21.00")
    send(feed, "resume", symbol="NNN")
    assert state(office, "status") == ["halted"]
    choice = html.unescape(re.search('name="hold" value="(.*?)"', browser.get(address).text)[1])
    assert browser.post(address, {"hold": choice}).status_code == 302
    assert trades(alfa) == [("21.00", "2026-12-21T09:01:00-06:00", "auction")]
    alfa.order("again", price="24.00")
    office.set_clock("2026-12-21 09:02")
    assert "That halt has already ended" in browser.post(address, {"hold": choice}).text
    assert state(office, "paused_until") == ["2026-12-21T09:06:15-06:00"]
    office.verify()


def test_a_pause_that_runs_out_under_another_halt_is_no_longer_shown(office, feed):
    pause(office, feed)
    office.set_clock("2026-12-21 09:01")
    send(feed, "halt", symbol="NNN")
    office.set_clock("2026-12-21 09:06")
    halts, until = state(office, "halts", "paused_until")
    assert ([halt["source"] for halt in halts], until) == (["feed"], None)
    office.verify()


@pytest.mark.parametrize(("day", "holds"), [("2026-12-22", True), ("2026-12-23", False)])
def test_a_restriction_ends_with_the_next_day_though_that_was_missed(office, feed, day, holds):
    send(feed, "reference", symbol="NNN", prior_close="20")
    send(feed, "print", symbol="NNN", price="18", quantity=100)
    assert "restricted" in office.browser(None).get("/market/NNN/").text
    restart()
    office.set_clock(f"{day} 09:00")
    assert state(office, "restricted", "prior_close") == [holds, "18.00"]
    office.verify()


@pytest.mark.parametrize("partitions", [2])
def test_the_index_halts_every_partition_once(office, feed):
    def statuses():
        assert runners.catch_up(seconds=5)
        return {security["status"] for security in feed.get("securities/")["results"]}

    assert len(set(Security.objects.values_list("partition", flat=True))) == 2
    send(feed, "index", value="9301", prior_close="10000")
    assert statuses() == {"open"}
    send(feed, "index", value="9300", prior_close="10000")
    assert statuses() == {"halted"}
    office.set_clock("2026-12-21 09:15")
    send(feed, "index", value="9200", prior_close="10000")
    assert statuses() == {"open"}
    office.verify()


@pytest.mark.parametrize(
    ("command", "field"),
    [
        ({"type": "bands", "symbol": "NNN", "lower": "21", "upper": "19"}, "lower"),
        ({"type": "reference", "symbol": "NNN", "tier": 3}, "tier"),
        ({"type": "reference", "symbol": "NNN"}, "prior_close"),
        ({"type": "index", "value": "9000", "prior_close": "0"}, "prior_close"),
    ],
)
def test_nonsense_is_refused_by_field(feed, command, field):
    response = feed.call("post", "batch/", [command])
    assert (response.status_code, list(response.json()["0"])) == (400, [field])


def test_only_the_feed_gives_bands_or_the_index(feed, alfa):
    bands = {"type": "bands", "symbol": "NNN", "lower": "19", "upper": "21"}
    for command in (bands, {"type": "index", "value": "1", "prior_close": "10"}):
        assert alfa.call("post", "batch/", [command]).status_code == 403


def test_the_ticket_offers_the_new_types_once_they_are_adopted(office, operator, alfa, bravo):
    def page():
        return office.browser("alfa").get("/market/NNN/").text

    assert 'name="post_only"' not in page()
    founding.choose(operator, edition="today")
    assert 'name="post_only"' in page()
    assert 'name="market"' in page()
    assert "or at any price in an auction" in page()
    bravo.order("s", "sell")
    assert alfa.order("p", post_only=True).json()["events"][-1]["reason"] == "would_take"
    assert alfa.order("m", price=None).json()["status"] == "filled"
    assert alfa.get("orders/p/")["post_only"]


def test_only_a_new_exchange_chooses_its_rules(office, operator, alfa):
    assert "choose_rules" in office.browser("operator").get("/admin/rulebook/enactment/").text
    alfa.order("first")
    with pytest.raises(Refused, match="Only a filing"):
        founding.choose(operator, edition="today")
    assert alfa.get("parameters/")["opening"] == "primary"


def test_staff_see_the_price_test_that_is_in_force(office, operator):
    def page(end):
        return office.browser("operator").get(f"/admin/securities/security/NNN/{end}/").text

    assert "Tick test if listed" in page("change")
    assert "Rule 201" not in page("do/edit")
    founding.choose(operator, edition="today")
    assert "Tick test" not in page("change")
    assert "Rule 201" in page("change")
    assert "Rule 201" in page("do/edit")


def test_a_security_lists_the_new_types_among_what_it_takes(office, operator):
    def listed():
        page = office.browser("operator").get("/admin/securities/security/NNN/change/").text
        return [f"<dt>{kind} orders</dt>" in page for kind in ("Market", "Post-only")]

    assert listed() == [False, False]
    founding.choose(operator, edition="today")
    assert listed() == [True, True]


def test_a_chart_tells_apart_an_auction_and_the_restriction_that_it_set_off(
    office, feed, alfa, bravo
):
    office.set_clock("2026-12-22 08:00")
    send(feed, "reference", symbol="NNN", prior_close="25")
    alfa.order("b")
    bravo.order("s", "sell")
    office.set_clock("2026-12-22 08:31")
    page = office.browser(None).get("/market/NNN/").text
    assert re.findall(r'<circle class="(\w+)".* r="(\d)"', page) == [("buy", "5"), ("ring", "8")]
    assert "╌ Upper band" in page
