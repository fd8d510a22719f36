from urllib.parse import quote

import pytest


def summary(response):
    body = response.json()
    return response.status_code, body["status"], body.get("filled"), body.get("open")


def test_an_orders_life(office, alfa, bravo):
    assert summary(alfa.order("b", quantity=500)) == (201, "open", 0, 500)
    sold = bravo.order("s", "sell", 200, 19.5)
    assert summary(sold) == (201, "filled", 200, 0)
    assert [event["event"] for event in sold.json()["events"]] == ["accepted", "trade"]
    assert summary(alfa.call("patch", "orders/b/", {"quantity": 300})) == (200, "open", 200, 100)
    assert office.book() == ([["20.00", 100]], [])
    assert summary(alfa.call("delete", "orders/b/")) == (200, "cancelled", 200, 0)

    again = alfa.call("delete", "orders/b/")
    assert (again.status_code, again.json()["reason"]) == (422, "unknown_order")
    events = [event["event"] for event in alfa.get("orders/b/")["events"]]
    assert events == ["accepted", "trade", "replaced", "cancelled"]
    office.verify()


def test_a_retry_gets_the_same_order_as_it_is_now(alfa, bravo):
    alfa.order("b", price="20")
    bravo.order("s", "sell")
    assert summary(alfa.order("b", price=20.0, tif="day")) == (200, "filled", 100, 0)
    assert alfa.order("b", quantity=200).status_code == 409
    assert len(alfa.get("orders/")["results"]) == 1


def test_a_rejection_cites_its_rule_and_stays_a_rejection(alfa):
    for _ in range(2):
        response = alfa.order("b", quantity=150)
        assert response.status_code == 422
        assert (response.json()["reason"], response.json()["rule"]) == ("not_round_lot", "XXA 2(a)")
    assert alfa.order("b").status_code == 409


def test_a_rejected_replace_does_not_make_the_order_rejected(alfa):
    alfa.order("b")
    assert alfa.call("patch", "orders/b/", {"price": "20.001"}).status_code == 422
    assert summary(alfa.order("b")) == (200, "open", 0, 100)


def test_an_idempotency_key_makes_a_cancel_safe_to_repeat(alfa):
    alfa.order("b")
    key = {"Idempotency-Key": "k"}
    assert [alfa.call("delete", "orders/b/", **key).status_code for _ in range(2)] == [200, 200]
    assert alfa.call("patch", "orders/b/", {"quantity": 200}, **key).status_code == 409


def test_an_id_is_todays_unless_a_date_is_given(office, alfa):
    alfa.order("b")
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    assert alfa.call("get", "orders/b/").status_code == 404
    assert alfa.order("b", quantity=200).status_code == 201
    assert alfa.get("orders/b/?date=2026-12-21")["status"] == "cancelled"
    assert alfa.call("delete", "orders/b/?date=2026-12-21").status_code == 422
    assert alfa.get("orders/b/")["open"] == 200


@pytest.mark.parametrize("id", ["a/b", "a b?c#d", "<b>'\"\\", "注文", "x" * 64, "50%"])
def test_any_printable_id_works_in_an_address(office, alfa, id):
    alfa.order(id)
    assert alfa.call("delete", f"orders/{quote(id)}/").json()["id"] == id
    office.verify()


def test_a_member_sees_only_its_own_business(alfa, bravo):
    alfa.order("private", quantity=200)
    sold = bravo.order("s", "sell")
    for method in ("get", "patch", "delete"):
        assert bravo.call(method, "orders/private/", {"quantity": 100}).status_code == 404
    routes = ("orders/", "orders/s/", "trades/", "events/")
    assert "private" not in str([sold.json(), *map(bravo.get, routes)])
    assert bravo.order("t", member="ALFA").status_code == 403


def test_a_cross_is_one_event_and_two_sides(alfa):
    cross = alfa.post("crosses/", {"id": "x", "symbol": "AAA", "quantity": 500, "price": 1.15})
    assert (cross["status"], cross["filled"]) == ("filled", 500)
    assert [event["event"] for event in alfa.get("events/")["results"]] == ["accepted", "trade"]
    sides = [(t["id"], t["side"], t["price"], t["status"]) for t in alfa.get("trades/")["results"]]
    assert sides == [(1, "sell", "1.15", "executed"), (1, "buy", "1.15", "executed")]
    assert alfa.get("securities/aaa/")["volume"] == 500


def test_a_batch_runs_in_order_with_one_result_each(alfa):
    order = {"type": "order", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "20"}
    cancel = {"type": "cancel", "symbol": "NNN", "id": "a"}
    batch = [order | {"id": "a"}, cancel, cancel, order | {"id": "a", "price": "1"}]
    results = alfa.post("batch/", batch)["results"]
    assert [(result["code"], result["status"]) for result in results] == [
        (201, "open"),
        (200, "cancelled"),
        (422, "rejected"),
        (409, "rejected"),
    ]


def test_the_feed_sends_market_data_and_members_do_not(office, alfa):
    quote = {"type": "quote", "symbol": "AAA", "bid": "19.00", "ask": "20.00"}
    assert alfa.call("post", "batch/", [quote]).status_code == 403
    assert office.api("feed").order("b").status_code == 403
    assert office.api("feed").post("batch/", [quote])["results"][0]["status"] == "done"
    assert alfa.order("b", symbol="AAA").json()["reason"] == "locks_market"
    rules = {"type": "rules", "set": {"protect_unlisted": True}}
    assert office.api("feed").call("post", "batch/", [rules]).status_code == 403
