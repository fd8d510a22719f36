"""One box finds anything that its user may see, and nothing else."""

import re

import pytest

from chxoffice.site.search.query import Query
from chxoffice.site.search.when import BadQuery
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
        ("officer", "Alfa Securities", "ALFA"),
        ("officer", "trades of Bravo Brokerage", "Trade 3"),
        ("officer", "bravo trades", "Trade 3"),
        ("officer", "review bravo", case),
        ("officer", "ALFA's reviews", case),
        ("officer", "trade 2 BBB", "Trade 2"),
        ("officer", "erroneous trade", "XXA 7(a)"),
        ("officer", "B 09:14", "Order ALFA b 09:14"),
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
    for text in ("25:61", "2026-02-30", "x" * 201, "x " * 17, "13/13", "10:00-9:00"):
        with pytest.raises(BadQuery):
            Query(text)
    for text in ("9" * 40, "<b>", "%", "$", "\\", "²", "25:61", "$0", "."):
        assert "<b>" not in office.browser("officer").get("/admin/search/", {"q": text}).text


def test_days_as_people_type_them(office):
    for text in ("12/18/2026", "12/18", "12/18/26", "Dec 18", "18th December 2026", "last Friday"):
        query = Query(f"NNN on {text}, 9:15")
        assert (f"{query.day} {query.time}", query.words) == ("2026-12-18 09:15:00", ["NNN"]), text
    assert str(Query("Dec 28").day) == "2025-12-28"


def test_nothing_typed_is_dropped_in_silence(office, morning):
    assert list(found(office, "officer", "trades NNN 9:00-9:10")) == ["Trade 1"]
    assert list(found(office, "officer", "trades BBB 100 shares")) == ["Trade 3"]
    assert not found(office, "officer", "trades BBB 5,000 shares")
    assert not found(office, "officer", "case 2026-12-17")
    search = office.browser("officer").get
    assert "Not narrowed by: teatime" in search("/admin/search/?q=trades+NNN+teatime").text
    office.set_clock("2026-12-22 08:00")
    page = search("/admin/search/?q=a+trade+in+NNN+around+9:15").text
    assert "These are from Monday 21 December" in page and "Trade 2" in page
