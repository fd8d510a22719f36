"""The other three models, from the back office to the API."""

import csv
import io
import json
from datetime import date
from itertools import groupby

import pytest
from django.db.models import Q

from chxoffice.members.models import Member
from matching.engine import commands
from matching.engine.prices import Price
from matching.journal import intake
from matching.journal.models import Record
from matching.securities import services as securities
from matching.securities.models import Security
from matching.trading.models import Order
from reviews.options import services as options
from tests.matching.engine.streams import MODELS, mixed_stream
from tests.reviews.helpers import Case, ask_review


def report(office, name, account="secretary"):
    response = office.api(account).call("get", f"reports/{name}.csv")
    return list(csv.DictReader(io.StringIO(response.getvalue().decode())))


def customer(alfa, id, quantity):
    return alfa.order(id, quantity=quantity, price=None, symbol="AAA", account_type="A").json()


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_stored_as_it_replays(office, operator, model, tmp_path):
    stream = (c | {"symbol": "AAA"} if "symbol" in c else c for c in mixed_stream(model, 3, 900))
    flow = [commands.read(command | {"at": None}) for command in stream]
    for of_one, run in groupby(flow, lambda c: isinstance(c, commands.SecurityCommand)):
        for batch in [list(run)] if of_one else run:
            (intake.submit if of_one else intake.broadcast)(operator, batch)
    assert not Record.objects.filter(Q(seq=None) | Q(faulty=True)).exists()
    office.verify()
    file = tmp_path / "day.jsonl"
    file.write_text(office.command("export_journal") + '{"type": "book", "symbol": "AAA"}')
    book = json.loads(office.command("replay", file).splitlines()[-1])
    assert office.book("AAA") == (book["bids"], book["asks"])
    assert "fate changed: 0" in office.command("whatif", file)
    staff = office.browser("operator")
    for order in Order.objects.order_by("pk")[:60]:
        assert staff.get(f"/admin/trading/order/{order.pk}/change/").status_code == 200
    office.set_clock("2026-12-22 09:00")
    office.verify()


def test_hidden_size_is_on_no_public_page(office, operator, alfa, bravo):
    securities.change_security(operator, Security.objects.get(pk="AAA"), model="matching_system")
    bravo.order("r", "sell", 77_700, "20.00", "AAA", display=200)
    bravo.order("d", "sell", 66_600, "19.87", "AAA", display=0)
    seen = [alfa.get(route) for route in ("securities/", "securities/AAA/", "securities/AAA/book/")]
    seen += [office.browser(None).get(page).text for page in ("/market/", "/market/AAA/")]
    assert office.book("AAA") == ([], [["20.00", 200]])
    assert not [
        hint for hint in ("77700", "77,700", "66600", "66,600", "19.87") if hint in str(seen)
    ]


def test_the_console_over_rest(office, alfa, specialist):
    assert customer(alfa, "big", 1500)["status"] == "queued"
    assert specialist.get("events/")["results"][0]["event"] == "queued"
    assert [order["id"] for order in specialist.get("specialist/queue/")["results"]] == ["big"]
    assert office.api("charlie").get("specialist/queue/")["results"] == []
    order = {"symbol": "AAA", "member": "ALFA", "id": "big"}
    for outsider in ("alfa", "charlie", "operator"):
        assert (
            office.api(outsider)
            .call("post", "specialist/actions/", order | {"action": "cancel"})
            .status_code
            == 403
        )
    assert (
        specialist.call("post", "specialist/actions/", order | {"action": "route"}).json()["reason"]
        == "not_exposed"
    )
    specialist.post(
        "specialist/actions/", order | {"action": "execute", "quantity": 500, "price": 20.09}
    )
    specialist.post(
        "batch/", [order | {"type": "specialist", "action": a} for a in ("expose", "route")]
    )
    assert [alfa.get("orders/big/")[name] for name in ("status", "filled")] == ["routed", 500]
    [trade] = specialist.get("trades/")["results"]
    assert (trade["side"], trade["order"]) == ("sell", None)
    assert ask_review(office, trade["id"], "bravo", all_fills=True).read()["trades"] == [
        trade["id"]
    ]
    office.verify()


def test_the_other_member_is_told_of_a_manual_trade(alfa, specialist):
    terms = {"symbol": "AAA", "member": "ALFA", "side": "buy", "quantity": 100, "account_type": "A"}
    route = "specialist/manual-trades/"
    refused = specialist.call("post", route, terms | {"id": "far", "price": "25"})
    assert refused.json()["reason"] == "trade_through"
    for _ in range(2):
        specialist.post(route, terms | {"id": "m", "price": "20.05"})
    [notice] = alfa.get("notices/")["results"]
    assert "Bought 100 at $20.05 from BRVO" in notice["body"]


def test_what_the_api_refuses_itself_cites_the_models_rule_too(office, alfa, specialist):
    customer(alfa, "b", 1500)
    assert customer(alfa, "b", 100)["rule"] == "XX 37"
    office.set_clock("2026-12-22 09:00")
    assert alfa.call("delete", "orders/b/?date=2026-12-21").json()["rule"] == "XX 37"


def test_tickets_at_the_post(alfa, specialist):
    ticket = {
        "symbol": "AAA",
        "member": "ALFA",
        "side": "buy",
        "quantity": 100,
        "account_type": "P",
    }
    specialist.post("specialist/tickets/", ticket | {"id": "t", "price": "20.02"})
    specialist.post("specialist/manual-trades/", ticket | {"id": "m", "price": "20.05"})
    orders = [(o["route"], o["status"]) for o in alfa.get("orders/")["results"]]
    assert orders == [("manual", "filled"), ("ticket", "open")]
    assert (
        alfa.call("post", "specialist/tickets/", ticket | {"id": "x", "member": "BRVO"}).status_code
        == 403
    )


def test_supermax_is_switched_on_one_day_a_month(office, specialist):
    refusal = specialist.call("post", "specialist/supermax/", {"symbol": "AAA", "on": False}).json()
    assert "2027-01-04" in refusal["detail"]
    office.set_clock("2027-01-04 09:00")
    assert (
        specialist.call("post", "specialist/supermax/", {"symbol": "AAA", "on": False}).status_code
        == 204
    )
    assert not Security.objects.get(pk="AAA").supermax


def test_a_schedule_applies_once_approved_and_is_reported(office, alfa, specialist):
    case = Case(
        office,
        "improvement-schedules",
        "bravo",
        symbol="AAA",
        rows=[{"up_to": 500, "amount": 0.02}],
    )
    assert customer(alfa, "a", 500)["events"][-1]["price"] == "20.10"
    case.do("officer", "decision", outcome="approve", reasons="It treats all alike")
    assert customer(alfa, "b", 500)["events"][-1]["price"] == "20.08"
    [row] = report(office, "improvement")
    assert (row["supermax_trades"], row["improved_shares"], row["dollars"]) == ("2", "500", "10.00")


def test_removal_takes_two_members_of_the_committee(office, alfa, specialist):
    case = Case(office, "supermax-removals", "floor1", reasons="A wild market")
    answer = {"outcome": "approve", "reasons": "Agreed"}
    assert case.refused("floor1", "decision", **answer) == "second_member_needed"
    assert case.attempt("exec1", "decision", **answer).status_code == 403
    assert customer(alfa, "a", 100)["events"][-1]["price"] == "20.09"
    case.do("floor2", "decision", **answer)
    assert customer(alfa, "b", 100)["events"][-1]["price"] == "20.10"


def test_options_duties_and_surveillance(office, operator, alfa, bravo):
    aaa = options.add_class(operator, root="AAA", underlying=Security.objects.get(pk="AAA"))
    terms = {"expires": date(2027, 1, 15), "strike": Price.parse("47.50")}
    call, put = (
        options.add_series(operator, aaa, right=right, **terms).pk for right in ("call", "put")
    )
    assert call == "AAA270115C47.5"
    for code, role in (("ALFA", "dpm"), ("BRVO", "edpm")):
        options.appoint(operator, aaa, member=Member.objects.get(pk=code), role=role)
    office.open(call, put)
    for number, (api, series) in enumerate([(alfa, call), (alfa, put), (bravo, put)]):
        api.order(f"b{number}", "buy", 10, "1.00", series)
        api.order(f"s{number}", "sell", 10, "2.00", series)

    office.set_clock("2026-12-21 10:00")
    bravo.order("sly", "sell", 10, "2.00", call)
    office.set_clock("2026-12-21 10:00:01")
    for series in (call, put):
        office.api("charlie").order(
            series, "buy", 6, "2.00", series, capacity="agency", preferred="BRVO"
        )
    bravo.call("delete", "orders/sly/")

    assert "by entitlement" in bravo.get("trades/")["results"][0]["allocation"]
    duties = [
        (row["member"], row["percent"], row["met"]) for row in report(office, "option-duties")
    ]
    assert duties == [("ALFA", "100", "yes"), ("BRVO", "50", "no")]
    [row] = report(office, "tip-offs")
    assert (row["sender"], row["quote"], row["ms_before"], row["faded"]) == (
        "CHRL",
        "sly",
        "1000",
        "yes",
    )
    office.verify()
