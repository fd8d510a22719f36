"""One box finds anything that its user may see, and nothing else."""

import re

import pytest

from chxoffice.site.search.query import BadQuery, Query
from tests.reviews.helpers import ask_review
from tests.support.tabs import words


@pytest.fixture
def morning(office, alfa, bravo):
    """Trades 1 to 3, and ALFA's request to review the second."""
    for time, symbol in (("09:02", "NNN"), ("09:14", "NNN"), ("09:15", "BBB")):
        office.set_clock(f"2026-12-21 {time}")
        bravo.order(f"s{time}", "sell", symbol=symbol)
        alfa.order(f"b {time}", symbol=symbol)
    return ask_review(office, 2)


def found(office, user, text):
    office_side = user and office.user(user).is_staff
    page = office.browser(user).get("/admin/search/" if office_side else "/search/", {"q": text})
    assert page.status_code == 200
    main = page.text.partition("<main")[2]
    return {
        words(label): address
        for address, label in re.findall(r'<td class="id">\s*<a href="([^"]+)">(.*?)</a>', main)
    }


def test_a_call_about_a_trade_around_a_time(office, morning):
    hits = found(office, "officer", "a trade in NNN around 9:15")
    assert list(hits) == ["Trade 2", "Trade 1"]
    assert hits["Trade 2"] == "/admin/trading/trade/2/change/"
    assert not found(office, "officer", "trade nnn 9:15 yesterday")
    assert list(found(office, "officer", "trades $20.00 BBB")) == ["Trade 3"]
    assert not found(office, "officer", "trades $20.01 BBB")


def test_each_kind_is_found_by_what_people_call_it(office, morning):
    case = f"Case {morning.id}"
    for user, text, label in [
        ("officer", "#2", "Trade 2"),
        ("officer", "2", case),
        ("officer", "b 09:14", "Order ALFA b 09:14"),
        ("officer", case.lower(), case),
        ("officer", "brvo", case),
        ("officer", "bravo brokerage", "BRVO"),
        ("officer", "networks", "NNN"),
        ("officer", "XXA 7(d)", "XXA 7(d)"),
        ("officer", "rule 7(d)", "XXA 7(d)"),
        ("officer", "clearly erroneous", "XXA 7(a)"),
        ("operator", "charlie@example.org", "charlie"),
        ("alfa", "2", "Trade 2"),
        ("alfa", "b 09:14", "Order ALFA b 09:14"),
        (None, "nnn", "NNN"),
    ]:
        hits = found(office, user, text)
        assert label in hits, text
        assert office.browser(user).get(hits[label], follow=True).status_code == 200, text


@pytest.mark.parametrize("user", ["charlie", "floor1", "feed", None])
def test_nobody_finds_what_is_not_theirs(office, morning, user):
    for text in ("2", str(morning.id), "ALFA", "b 09:14", "NNN 9:15", "review", "bravo"):
        private = r"Trade|Order|Case|ALFA|BRVO|alfa|bravo"
        assert not [hit for hit in found(office, user, text) if re.match(private, hit)], text


def test_a_party_finds_no_order_or_appeal_of_the_other(office, morning):
    morning.do("officer", "decision", outcome="stands", reasons="x")
    morning.do("alfa", "appeals", reasons="Our zeppelin failed")
    assert f"Case {morning.id}" in found(office, "alfa", "zeppelin")
    assert not found(office, "bravo", "zeppelin")
    assert not [hit for hit in found(office, "bravo", "b 09:14") if "ALFA" in hit]


def test_times_and_bad_input(office):
    for text, time in [("9:15", "09:15"), ("2:15", "14:15"), ("9.15", None), ("2 P.M.", "14:00")]:
        moment = Query(text).time
        assert (moment and f"{moment:%H:%M}") == time, text
    for text in ("25:61", "2026-02-30", "x" * 201, "x " * 13):
        with pytest.raises(BadQuery):
            Query(text)
    for text in ("9" * 40, "<b>", "%", "$", "\\", "²", "25:61", "$0", "."):
        assert "<b>" not in office.browser("officer").get("/admin/search/", {"q": text}).text
