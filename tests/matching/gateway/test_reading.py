import json
import threading

import openapi_spec_validator
import pytest
from django.db import connection

from chxoffice.core.models import SandboxClock
from chxoffice.members import services as members
from chxoffice.members.models import Token
from tests.support.office import Api


def test_paging_and_filters(alfa):
    order = {"type": "order", "side": "buy", "quantity": 100, "price": "20"}
    symbols = ["AAA", "NNN"] * 5
    alfa.post("batch/", [order | {"id": str(n), "symbol": s} for n, s in enumerate(symbols)])
    ids, link = [], "orders/?symbol=NNN&status=open&limit=2"
    while link:
        page = alfa.get(link)
        ids, link = ids + [order["id"] for order in page["results"]], page["next"]
    assert ids == ["9", "7", "5", "3", "1"]


def test_the_feed_resumes_from_any_event(alfa):
    alfa.order("s", "sell")
    alfa.order("b")
    page = alfa.get("events/")
    assert [event["event"] for event in page["results"]] == ["accepted", "accepted", "trade"]
    assert (
        alfa.get(f"events/?after={page['results'][0]['cursor']}")["results"] == page["results"][1:]
    )
    assert alfa.get(page["next"]) == {"results": [], "next": page["next"]}


def test_a_waiting_reader_hears_of_the_next_event(alfa):
    def send():
        Api(alfa.token).order("b")
        connection.close()

    later = threading.Timer(0.2, send)
    later.start()
    assert alfa.get("events/?wait=20")["results"][0]["id"] == "b"
    later.join()


def test_securities_and_books_are_public(office, alfa):
    for id, price in enumerate(["20.00", "20.00", "19.99"]):
        alfa.order(str(id), price=price)
    public = office.api(None)
    assert [row["symbol"] for row in public.get("securities/")["results"]] == ["AAA", "BBB", "NNN"]
    security = public.get("securities/NNN/")
    assert (security["status"], security["bid"], security["bid_size"]) == ("open", "20.00", 200)
    assert public.get("securities/NNN/book/?depth=1")["bids"] == [["20.00", 200]]
    assert public.call("get", "securities/NOPE/book/").status_code == 404


def test_tokens_are_hashed_and_revocable(office, alfa):
    token = Token.objects.get(user__username="alfa")
    assert alfa.token not in str(vars(token))
    members.revoke_token(token.user, token)
    for api in (alfa, office.api(None), Api("chx_guess")):
        assert api.call("get", "orders/").status_code == 401


def test_a_deactivated_user_and_one_who_may_only_look(office, operator, alfa, bravo):
    members.change_user(operator, office.user("alfa"), is_active=False)
    members.change_user(operator, office.user("bravo"), roles=[])
    assert alfa.call("get", "orders/").status_code == 401
    assert (bravo.call("get", "orders/").status_code, bravo.order("b").status_code) == (200, 403)


def test_the_clock_moves_forward_for_the_operator_and_runs_what_is_due(office, alfa):
    alfa.order("b")
    clock, close = office.api("operator"), {"now": "2026-12-21T15:30:00-06:00"}
    assert alfa.call("put", "sandbox/clock/", close).status_code == 403
    assert clock.call("put", "sandbox/clock/", close).json() == close
    assert alfa.get("orders/b/")["status"] == "cancelled"
    for now in ("2026-12-21T15:29:59-06:00", "9999-12-31T23:59:59Z", "soon", None):
        assert list(clock.call("put", "sandbox/clock/", {"now": now}).json()) == ["now"]


@pytest.mark.parametrize("method", ["get", "put"])
def test_a_real_exchange_has_no_sandbox_clock(office, method):
    api = office.api("operator")
    SandboxClock.objects.all().delete()
    assert api.call(method, "sandbox/clock/", {"now": "2030-01-01T00:00:00Z"}).status_code == 404


def test_the_schema_is_valid(office):
    schema = json.loads(office.command("spectacular", "--fail-on-warn", "--format=openapi-json"))
    openapi_spec_validator.validate(schema)
    order = schema["components"]["schemas"]["NewOrder"]["properties"]
    assert order["tif"]["enum"] == ["day", "ioc", "fok"]
    assert len(order["account_type"]["anyOf"][0]["enum"]) == 11
