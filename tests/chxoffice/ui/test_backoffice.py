import re

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from chxoffice.core.models import AuditEntry
from chxoffice.members import services as members
from matching.trading.models import Order
from tests.support.office import Api
from tests.support.tabs import words

SECURITIES = "/admin/securities/security"


@pytest.fixture
def desk(office):
    """Send an operation's form as the operator, and return the page that follows."""
    client = office.browser("operator")
    return lambda address, **fields: client.post(address, fields, follow=True).text


def test_a_new_security_trades_once_it_opens(office, desk, alfa):
    terms = {"name": "Example B", "listing_market": "NASDAQ", "round_lot": 10}
    page = desk(f"{SECURITIES}/do/add/", symbol="exb.b", traded_on_nyse="on", **terms)
    assert "Primary market NYSE" in words(page)
    assert alfa.order("a", symbol="EXB.B").json()["reason"] == "not_open"
    desk(f"{SECURITIES}/EXB.B/do/open/")
    assert alfa.order("b", quantity=10, symbol="EXB.B").status_code == 201
    assert "already exists" in desk(f"{SECURITIES}/do/add/", symbol="EXB.B", **terms)
    desk(f"{SECURITIES}/EXB.B/do/edit/", **terms | {"round_lot": 100})
    assert alfa.order("c", quantity=10, symbol="EXB.B").json()["reason"] == "not_round_lot"
    office.verify()


def test_halting_one_security(desk, alfa):
    assert "News pending" in desk(f"{SECURITIES}/NNN/do/halt/", reason="News pending")
    assert alfa.order("a").json()["reason"] == "halted"
    desk(f"{SECURITIES}/NNN/do/resume/")
    assert alfa.order("b").status_code == 201
    entry = AuditEntry.objects.get(action="Security halted")
    assert (entry.actor.username, entry.subject) == ("operator", "NNN")


@pytest.mark.parametrize("partitions", [3])
def test_halting_the_market(office, desk, alfa):
    def statuses():
        return {row["status"] for row in alfa.get("securities/")["results"]}

    assert "halts nothing" in desk(f"{SECURITIES}/do/halt_market/", fall=9)
    desk(f"{SECURITIES}/do/halt_market/", fall=12)
    assert statuses() == {"halted"}
    office.set_clock("2026-12-21 10:00")
    assert statuses() == {"open"}
    desk(f"{SECURITIES}/do/halt_market/", fall=30)
    desk(f"{SECURITIES}/do/resume_market/", reason="Entered in error")
    assert statuses() == {"open"}
    office.verify()


def test_telephone_orders_need_a_registration(desk):
    terms = {"member": "DLTA", "side": "buy", "quantity": 100, "price": "$20", "id": "t1"}
    terms |= {"tif": "day", "capacity": "agency"}
    address = "/admin/trading/order/do/telephone/"
    assert "not registered with the NASD in AAA" in desk(address, symbol="AAA", **terms)
    assert "XXA 4(a)(2)" in desk(address, symbol="nnn", **terms)
    order = Order.objects.get(route="telephone", member="DLTA")
    assert "at the sender&#x27;s request" in desk(f"/admin/trading/order/{order.pk}/do/cancel/")


def test_a_commitments_page_tells_its_story(desk, bravo):
    bravo.order("s", "sell", symbol="AAA")
    terms = {"member": "NYSE", "symbol": "AAA", "side": "buy", "quantity": 300, "price": "20"}
    page = desk("/admin/trading/order/do/commitment/", id="i1", **terms)
    assert "Bought 100 at $20.00 from BRVO." in page
    assert "Cancelled 200 shares: a commitment trades at our best price only" in page
    assert page.count(">XXA 4(c)(3)</a>") == 2


def test_a_new_member_from_nothing_to_a_trade(office, desk):
    desk("/admin/members/member/do/add/", code="echo", name="Echo", kind="floor")
    person = {"username": "echo", "member": "ECHO", "roles": ["trader"]}
    desk("/admin/members/user/do/add/", **person)
    page = desk(f"/admin/members/user/{office.user('echo').pk}/do/issue_token/", name="Robot")
    assert Api(re.search(r"chx_\w{48}", page)[0]).order("a").status_code == 201
    assert not office.user("echo").has_usable_password()


def test_roles_cannot_be_mixed_or_self_granted(office, operator):
    with pytest.raises(ValidationError, match="cannot also work for the Exchange"):
        members.change_user(operator, office.user("alfa"), roles=["trader", "officer"])
    with pytest.raises(ValidationError, match="Someone else"):
        members.change_user(operator, operator, roles=["operator", "ceo"])
    with pytest.raises(PermissionDenied):
        members.issue_token(office.user("alfa"), operator, name="Theft")


def test_nothing_is_edited_in_place(office):
    client = office.browser("operator")
    client.post(f"{SECURITIES}/AAA/change/", {"round_lot": 1})
    assert office.api(None).get("securities/AAA/")["round_lot"] == 100
    assert client.post(f"{SECURITIES}/AAA/delete/").status_code == 404
