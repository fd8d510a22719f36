"""Staff's lists filter and export, and each record leads to the others."""

import csv
import io
import re

import pytest

from chxoffice.ui.operations import Operation, Operations, operation
from tests.chxoffice.site.test_search import morning  # noqa: F401
from tests.reviews.helpers import register
from tests.support.tabs import Tab, words

pytestmark = pytest.mark.usefixtures("morning")
TRADES, ORDERS, AUDIT = "/admin/trading/trade/", "/admin/trading/order/", "/admin/core/auditentry/"


def exported(office, address, column, **filters):
    response = office.browser("officer").get(address, filters | {"export": "csv"})
    rows = csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode("utf-8-sig")))
    column = [row[column] for row in rows]
    page = office.browser("officer").get(address, filters).text.partition("<tbody>")[2]
    assert len(re.findall(rf'<td>\s*<a href="{address}', page)) == min(len(column), 50)
    return column


def test_trades_are_found_as_they_now_stand(office, morning):  # noqa: F811
    day = "2026-12-21T"
    assert exported(office, TRADES, "trade", since=f"{day}09:03", until=f"{day}09:14") == ["2"]
    assert exported(office, TRADES, "trade", until="2026-12-21") == ["3", "2", "1"]
    assert exported(office, TRADES, "trade", member="chrl") == []
    assert exported(office, TRADES, "trade", q="#3", member="alfa") == ["3"]
    terms = {"outcome": "modify", "symbol": "BBB", "confirmed": True, "reasons": "x"}
    morning.do("officer", "decision", **terms)
    assert exported(office, TRADES, "trade", symbol="bbb") == ["3", "2"]
    assert exported(office, TRADES, "trade", symbol="nnn") == ["1"]
    assert exported(office, TRADES, "trade", status="modified") == ["2"]
    assert exported(office, TRADES, "trade", status="executed") == ["3", "1"]


def test_orders_and_the_audit_log(office, alfa):
    alfa.order("=odd", quantity=150)
    assert exported(office, ORDERS, "id", status__exact="rejected") == ["'=odd"]
    assert exported(office, ORDERS, "id", member="BRVO", symbol="NNN") == ["s09:14", "s09:02"]
    assert exported(office, ORDERS, "id", q="b 09:15") == ["b 09:15"]
    of_bravo = exported(office, AUDIT, "subject", member="brvo")
    assert {"BRVO", "bravo"} <= set(of_bravo)
    assert "ALFA" not in of_bravo
    assert any(
        subject.startswith("Case") for subject in exported(office, AUDIT, "subject", symbol="NNN")
    )
    assert exported(office, AUDIT, "action", symbol="AAA", status="opened") == ["Security opened"]


@pytest.mark.parametrize(
    "query", ["since=soon", "status=lost", "since=2026-12-22&until=2026-12-20"]
)
def test_a_bad_filter_is_named_and_widens_nothing(office, query):
    page = office.browser("officer").get(f"{TRADES}?{query}&export=csv").text
    assert "errorlist" in page
    assert "Nothing matches" in page


def test_each_record_leads_to_the_others(office, morning):  # noqa: F811
    register(office, symbols=["NNN"])
    order = office.user("alfa").member.orders.get(client_id="b 09:14").pk
    pages = {
        "trade": f"{TRADES}2/change/",
        "order": f"{ORDERS}{order}/change/",
        "case": f"/cases/{morning.id}/",
        "member": "/admin/members/member/ALFA/change/",
        "security": "/admin/securities/security/NNN/change/",
        "rule": "/rules/xxa-4-c-1/",
    }
    marks = {"trade": TRADES, "order": ORDERS, "rule": "/rules/xxa-"}
    for name, address in pages.items():
        page = office.browser("secretary").get(address, follow=True).text.partition("<main")[2]
        for other in pages.keys() - {name} - ({"order", "case"} if name == "rule" else set()):
            assert f'href="{marks.get(other, pages[other])}' in page, (name, other)
    assert pages["case"] in office.browser("secretary").get("/rules/xxa-7-b-1/").text
    assert "Trade 2" not in office.browser("charlie").get(pages["rule"]).text


def test_a_members_page_shows_only_what_the_role_may_see(office):
    register(office, symbols=["NNN"])
    address = "/admin/members/member/ALFA/change/"
    secretary, operator = (
        words(office.browser(u).get(address).text) for u in ("secretary", "operator")
    )
    for part in (
        "Orders 3",
        "Trades 3",
        "alfa@example.org",
        "Kill switch Off",
        "Review of a trade",
    ):
        assert part in secretary and part in operator
    for part in ("ALFA in NNN", "applies to make markets", "imposed and not dismissed"):
        assert part in secretary and part not in operator


def test_pages_say_what_happened_and_why_an_action_is_missing(office, morning):  # noqa: F811
    case = f"/admin/erroneous/review/{morning.id}"
    assert "Decide It needs the role Officer." in words(
        office.browser("ceo").get(f"{case}/change/").text
    )
    form = Tab(office, "officer", f"{case}/do/decision/")
    said = words(form.send(outcome="void", reasons="Far away.").text)
    assert "Voided trade 2." in said
    assert "Decide It is not pending." in said
    halt = Tab(office, "operator", "/admin/securities/security/AAA/do/halt/")
    assert "Security halted: AAA." in halt.send(reason="News").text


def test_every_action_that_can_be_missing_has_a_reason():
    def subclasses(cls):
        return [each for sub in cls.__subclasses__() for each in (sub, *subclasses(sub))]

    always = operation("x")(print).when
    operations = [v for cls in subclasses(Operations) for v in vars(cls).values()]
    conditional = [o for o in operations if isinstance(o, Operation) and o.when is not always]
    assert len(conditional) > 40
    assert [o.label for o in conditional if not o.why] == []


def test_filters_take_names_split_times_and_the_first_releases_addresses(office, alfa, bravo):
    alfa.order("mine")
    bravo.order("theirs", "sell", price="21.00")

    def shown(query):
        return words(office.browser("operator").get(f"/admin/trading/order/?{query}").text)

    for query in ("member__code__exact=ALFA", "member=alfa+sec", "member=ALFA&until_time=09:15"):
        assert "mine" in shown(query) and "theirs" not in shown(query), query
    for query in ("p=2", "since=2026-12-21&since_time=09:16", "until=2026-12-20"):
        assert "mine" not in shown(query), query
    assert "No member has this code or name" in shown("member=ALFO")
    assert "No security has this symbol" in shown("symbol=NNX")


def test_a_members_page_explains_its_controls_and_is_returned_to(office):
    page = "/admin/members/member/ALFA/change/"
    assert "Suspend It needs the role" in words(office.browser("officer").get(page).text)
    suspend = f"/admin/controls/controls/ALFA/do/suspend/?next={page}"
    assert suspend in office.browser("operator").get(page).text
    assert "Alfa Securities is suspended" in Tab(office, "operator", suspend).send(reason="x").text
    assert "Your firm is suspended" in office.browser("alfa").get("/market/NNN/").text
