"""A form can be sent twice, reloaded, or left open in an old tab."""

import html
import re

import pytest
from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import OperationalError, connection

from chxoffice.members.forms import OwnPasswordForm
from chxoffice.members.models import Member, Token
from chxoffice.ui import unsent
from chxoffice.ui.backoffice import Desk
from chxoffice.ui.forms import WholeNumber
from matching.console.operations import CONSOLE
from matching.controls.operations import CONTROLS
from matching.trading.models import Order
from reviews.cases.models import Case
from tests.reviews.filings.test_filings import Filing
from tests.reviews.helpers import trade
from tests.support.tabs import Tab

pytestmark = pytest.mark.sqlite_only

AGAIN = "had been sent already"


def test_a_ticket_is_one_order_and_the_next_starts_empty_on_the_same_side(office, specialist):
    tab = Tab(office, "alfa", "/market/AAA/")
    sale = {"side": "sell", "quantity": "100", "price": "20.00"}
    assert "Sold 100 at" in tab.send(**sale).text
    office.set_clock("2026-12-22 09:00")
    office.open("AAA")
    again = tab.send(**sale)
    assert "Sold 100 at" in again.text and AGAIN in again.text and Order.objects.count() == 1

    tab.show(again)
    assert [tab.fields.get(name) for name in ("side", "quantity", "market")] == [
        ["sell"],
        [""],
        None,
    ]
    assert "one of the two" in tab.send(quantity="100").text
    assert "one of the two" in tab.send(quantity="100", price="20", market="on").text
    assert "Accepted: sell 1,000 at market" in tab.send(quantity="1,000", market="on").text


@pytest.mark.parametrize(
    "text", ["1k", "1,5", "1,50", "1.000", "1.5", "1 0", "1_0", "1e3", "0,500"]
)
def test_a_quantity_is_never_guessed(text):
    with pytest.raises(ValidationError, match="whole number"):
        WholeNumber().clean(text)


def test_no_form_drops_a_digit_or_keeps_a_password():
    desks = [desk.performer() for desk in admin.site._registry.values() if isinstance(desk, Desk)]
    operations = [op for each in (*desks, CONSOLE, CONTROLS) for op in each.operations().values()]
    fields = [field for op in operations for field in op.form.base_fields.values()]
    assert any(isinstance(field, WholeNumber) for field in fields)
    assert not [field for field in fields if isinstance(field.widget, forms.NumberInput)]
    for form in [OwnPasswordForm, *(op.form for op in operations)]:
        for name, field in form.base_fields.items():
            assert name in unsent.SECRET or not isinstance(field.widget, forms.PasswordInput)


def test_a_stale_replace_sends_only_what_was_changed_in_it(office, alfa):
    alfa.order("a", quantity=1000)
    tab = Tab(office, "alfa", f"/orders/{Order.objects.get().pk}/")
    alfa.call("patch", "orders/a/", {"quantity": 200})
    assert "now 200 at $20.01" in tab.send(price="20.01").text
    clash = tab.send(quantity="900")
    assert "and is now: 200" in clash.text and alfa.get("orders/a/")["quantity"] == 200
    assert "now 900 at $20.01" in tab.show(clash).send().text
    assert "already has these terms" in Tab(office, "alfa", tab.address).send().text

    for _ in range(2):
        assert "Cancelled 900 shares" in tab.press(f"{tab.address}cancel/").text


def test_an_old_tab_undoes_no_other_edit(office, alfa):
    limits = Tab(office, "alfa", "/firm/do/limits/")
    alfa.post("controls/limits/", {"max_value": 5000, "prevent_self_trade": True})
    assert "and left so: Largest order, in whole" in limits.send(max_quantity="300").text
    firm = Member.objects.get(pk="ALFA")
    assert (firm.max_quantity, firm.max_value, firm.prevent_self_trade) == (300, 5000, True)

    address = f"/admin/members/user/{office.user('charlie').pk}/do/edit/"
    first, second = Tab(office, "operator", address), Tab(office, "operator", address)
    first.send(roles=[], is_active="")
    second.send(first_name="Desk")
    user = office.user("charlie")
    assert (user.first_name, user.roles, user.is_active) == ("Desk", [], False)


def test_an_old_tab_lifts_no_later_halt_suspension_or_switch(office):
    market, firm = "/admin/securities/security/do/", "/admin/controls/controls/ALFA/do/"
    for desk, impose, lift in [
        (market, "halt_market", "resume_market"),
        (firm, "suspend", "reinstate"),
        (firm, "kill_switch", "release"),
    ]:

        def do(name, desk=desk):
            tab = Tab(office, "operator", f"{desk}{name}/")
            assert "notice success" in tab.send(reason="x", fall="20").text

        do(impose)
        old = Tab(office, "operator", f"{desk}{lift}/")
        do(lift)
        do(impose)
        asked = old.send(reason="x")
        assert "has changed since you saw it" in asked.text
        assert "notice success" in old.show(asked).send().text

    address = "/admin/rulebook/enactment/do/reword/?citation=XXA+8"
    first, second = Tab(office, "counsel", address), Tab(office, "counsel", address)
    assert "notice success" in first.send(text="One wording").text
    assert "reads “One wording”" in second.send(text="Another").text


def test_revising_a_draft_keeps_its_pilots_end(office):
    filing = Filing(office, filed=None, pilot_expires="2027-06-30")
    tab = Tab(office, "counsel", f"/admin/filings/filing/{filing.id}/do/revision/")
    assert "Draft revised" in tab.send(description="Reworded").text
    assert str(Case.objects.get(pk=filing.id).filing.pilot_expires) == "2027-06-30"


def test_no_reload_repeats_a_write(office):
    colleague, number = office.user("alfa").pk, trade(office)
    for account, address, typed, rows in [
        ("alfa", "/tokens/", {"name": "One"}, Token.objects),
        ("alfa", f"/firm/users/{colleague}/do/token/", {"name": "Two"}, Token.objects),
        (
            "operator",
            f"/admin/members/user/{colleague}/do/issue_token/",
            {"name": "3"},
            Token.objects,
        ),
        ("alfa", f"/cases/new/unwinds/create/?trade={number}", {"reason": "x"}, Case.objects),
    ]:
        tab, before = Tab(office, account, address), rows.count()
        assert AGAIN not in tab.send(**typed).text
        again = tab.send(**typed)
        assert AGAIN in again.text and 'id="secret"' not in again.text
        assert rows.count() == before + 1
    assert again.request["PATH_INFO"] == f"/cases/{Case.objects.get().pk}/"


def test_the_console_acts_only_on_the_terms_that_its_row_showed(office, alfa, specialist):
    alfa.order("a", quantity=1500, price="20.20", symbol="AAA", account_type="A")
    tab = Tab(office, "bravo", "/console/")
    button = html.unescape(re.search(r'value="execute"\s+formaction="([^"]+)"', tab.page)[1])
    alfa.call("patch", "orders/a/", {"quantity": 9000})
    asked = tab.press(button, action="execute")
    assert "is now: buy 9,000 AAA at 20.20" in asked.text
    assert alfa.get("orders/a/")["filled"] == 0
    tab.address = button
    for _ in range(2):
        done = tab.show(asked).send(quantity="2000").text
        assert "AAA, for ALFA: Order a. Bought 2,000 at $20.10" in done
    assert alfa.get("orders/a/")["filled"] == 2000


@pytest.mark.parametrize("signed_in_again", [False, True])
def test_what_was_typed_outlasts_the_session(office, signed_in_again):
    tab = Tab(office, "alfa", f"/cases/new/erroneous-reviews/create/?trade={trade(office)}")
    tab.client.cookies.pop("sessionid")
    if signed_in_again:
        tab.client.force_login(office.user("alfa"))
        tab.client.cookies["csrftoken"] = "n" * 32
        response = tab.send(reason="A <long> story")
        assert response.status_code == 403 and "That page had expired" in response.text
        assert "A &lt;long&gt; story" in response.text
    else:
        assert "Your session had ended" in tab.send(reason="A <long> story").text
        tab.client.force_login(office.user("alfa"))
    assert not Case.objects.exists()
    Tab(office, None, tab.address, tab.client).send()
    assert Case.objects.get().review.reason == "A <long> story"


def test_it_is_kept_for_its_own_user_and_from_this_site_only(office):
    tab = Tab(office, "alfa", "/tokens/")
    tab.client.cookies.pop("sessionid")
    tab.send(name="Private")
    tab.client.force_login(office.user("bravo"))
    assert "Private" not in tab.client.get("/tokens/").text

    tab = Tab(office, "alfa", "/tokens/")
    foreign = {"Origin": "https://example.com"}
    assert (
        "another site"
        in tab.client.post("/tokens/", tab.fields | {"name": "Planted"}, headers=foreign).text
    )
    assert "Planted" not in tab.client.get("/tokens/").text


def test_a_form_that_met_no_database_says_so_and_can_be_reloaded(office):
    def refuse(*query):
        raise OperationalError

    tab = Tab(office, "alfa", "/tokens/")
    tab.client.raise_request_exception = False
    with connection.execute_wrapper(refuse):
        response = tab.send(name="One")
    assert response.status_code == 503 and "Reload" in response.text
    assert 'id="secret"' in tab.send(name="One").text
