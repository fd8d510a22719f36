"""Idempotency-Key, on every write."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from chxoffice.core import audit, retries
from chxoffice.core.models import AuditEntry, Write
from matching.journal.models import Record
from reviews.cases.models import Attachment, Case
from tests.reviews.helpers import ask_review, register, trade
from tests.support.office import Api, openapi


def send(api, route, body=None, key="k", method="post"):
    return api.call(method, route, body, **{"Idempotency-Key": key})


def written():
    return Record.objects.count(), AuditEntry.objects.count(), Case.objects.count()


def test_the_schema_offers_the_key_on_every_write():
    writes = [o for path in openapi()["paths"].values() for m, o in path.items() if m != "get"]
    assert len(writes) > 60
    for operation in writes:
        assert "Idempotency-Key" in [each["name"] for each in operation["parameters"]]
        assert "409" in operation["responses"]


def test_each_kind_of_write_is_done_once_and_its_key_names_nothing_else(office, alfa, specialist):
    registration, number = register(office, symbols=["BBB"]), trade(office)
    alfa.order("big", quantity=1500, price=None, symbol="AAA", account_type="A")
    order = {"symbol": "NNN", "side": "buy", "quantity": 100, "price": "19.00"}
    part = {"symbol": "AAA", "member": "ALFA", "id": "big", "action": "execute", "quantity": 100}
    ticket = order | {"symbol": "AAA", "member": "ALFA", "id": "m", "account_type": "P"}
    operator = office.api("operator")
    writes = [
        (alfa, "post", "orders/", order | {"id": "a"}, order | {"id": "b"}),
        (alfa, "patch", "orders/a/", {"quantity": 200}, {"quantity": 300}),
        (specialist, "post", "specialist/actions/", part, part | {"quantity": 200}),
        (specialist, "post", "specialist/tickets/", ticket, ticket | {"id": "n"}),
        (alfa, "post", "controls/cancel-all/", {"symbol": "NNN"}, {}),
        (alfa, "post", "controls/limits/", {"max_value": 9000}, {"max_value": 1}),
        (alfa, "post", "erroneous-reviews/", {"trade": number, "reason": "x"}, {}),
        (alfa, "post", f"registrations/{registration}/withdraw/", None, {"x": 1}),
        (alfa, "post", "controls/kill-switch/", None, {"x": 1}),
        (
            operator,
            "put",
            "sandbox/clock/",
            {"now": "2026-12-21T09:01"},
            {"now": "2026-12-21T10:00"},
        ),
    ]
    for key, (api, method, route, body, other) in enumerate(writes):
        first, before = send(api, route, body, str(key), method), written()
        again = send(api, route, body, str(key), method)
        assert first.status_code in (200, 201) and again.status_code in (200, 201), route
        assert again.json().get("id") == first.json().get("id"), route
        assert send(api, route, other, str(key), method).status_code == 409, route
        assert written() == before, route
    assert send(alfa, "controls/cancel-all/", key="1").status_code == 409
    [result] = send(alfa, "batch/", [order | {"type": "order", "id": "c"}], "0").json()["results"]
    assert result["code"] == 409


def test_an_order_may_be_spelt_out_and_cancelled_under_its_key(alfa):
    order = {"id": "a", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "19.00"}
    assert send(alfa, "orders/", order).status_code == 201
    assert send(alfa, "orders/", order | {"tif": "day", "price": 19}).status_code == 200
    assert send(alfa, "orders/a/", method="delete").json()["status"] == "cancelled"


def test_a_repeated_cancel_all_spares_the_orders_sent_since(office, alfa, bravo):
    send(alfa, "controls/cancel-all/")
    alfa.order("a")
    assert send(alfa, "controls/cancel-all/")["Idempotent-Replayed"] == "true"
    assert "Idempotent-Replayed" not in send(bravo, "controls/cancel-all/")
    assert alfa.get("orders/a/")["status"] == "open"

    office.set_clock("2026-12-21 23:59:59")
    send(alfa, "controls/cancel-all/", key="late")
    office.set_clock("2026-12-22 00:00:01")
    assert "Idempotent-Replayed" in send(alfa, "controls/cancel-all/", key="late")
    assert "Idempotent-Replayed" not in send(alfa, "controls/cancel-all/")


def test_a_paper_is_filed_once_and_a_failed_write_leaves_its_key_free(office, alfa):
    case = ask_review(office)

    def upload(name, content):
        fields = {"file": SimpleUploadedFile(name, content)}
        address = f"/api/v1/{case.route}documents/"
        return alfa.client.post(address, fields, headers={"Idempotency-Key": "k"}).status_code

    sent = [("a.exe", b"One"), ("a.txt", b"One"), ("a.txt", b"One"), ("a.txt", b"Two")]
    assert [upload(*paper) for paper in sent] == [400, 201, 201, 409]
    assert [bytes(paper.data) for paper in Attachment.objects.all()] == [b"One"]


def test_a_late_request_is_put_on_record_once(office, alfa):
    body = {"trade": trade(office), "reason": "x"}
    office.set_clock("2026-12-21 09:16")
    for _ in range(2):
        assert send(alfa, "erroneous-reviews/", body).json()["reason"] == "too_late"
    assert Case.objects.get().status == "refused"


def test_twins_that_arrive_together_are_one_write(office, alfa):
    def twin(_):
        try:
            return send(Api(alfa.token), "controls/limits/", {"max_value": 5}).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(twin, range(6))) == {200}
    assert AuditEntry.objects.filter(action="Limits set").count() == 1


def test_a_write_and_its_key_are_stored_together_or_not_at_all(operator):
    def write():
        audit.record(operator, "Tried", operator)
        raise OSError

    with pytest.raises(OSError):
        retries.Key(operator.pk, "k", "f").once(write)
    assert not Write.objects.exists() and not AuditEntry.objects.filter(action="Tried")
