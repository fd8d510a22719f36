"""What real clients do to a running server: chunks, a generated client, and a browser."""

import contextlib
import importlib
import io
import json
import os
import socket
import subprocess
import sys
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.demo import Demo

pytestmark = pytest.mark.sqlite_only


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Demo(tmp_path_factory.mktemp("home"), "--bare") as running:
        yield running


def test_a_body_is_read_whole_however_it_is_framed(demo):
    token = demo.accounts["alfa"]["token"]

    def chunked(route, *chunks, **headers):
        connection = HTTPConnection("127.0.0.1", demo.port, timeout=30)
        headers["Authorization"] = f"Bearer {token}"
        with contextlib.suppress(ConnectionError):  # a refusal may come before the last chunk
            connection.request("POST", f"/api/v1/{route}", iter(chunks), headers)
        response = connection.getresponse()
        return response.status, json.load(response)

    def cut_short(header, body):
        with socket.create_connection(("127.0.0.1", demo.port), timeout=30) as wire:
            head = f"POST /api/v1/controls/limits/ HTTP/1.1\r\nHost: localhost\r\n{header}\r\n"
            wire.sendall(f"{head}Authorization: Bearer {token}\r\n\r\n{body}".encode())
            response = HTTPResponse(wire)
            response.begin()
            return response.status

    assert chunked("controls/limits/", b'{"max_val', b'ue": 900000}')[1]["max_value"] == 900_000
    assert chunked("controls/limits/", b"{", b" " * 2**20, b"}")[0] == 413
    assert chunked("controls/limits/", b"{}", **{"Content-Encoding": "gzip"})[0] == 415
    assert cut_short("Transfer-Encoding: chunked", "not a size\r\n") == 400
    assert cut_short("Transfer-Encoding: chunked", '3\r\n{"m\r\nnot a size\r\n') == 400
    assert demo.get("alfa", "controls/")["max_value"] == 900_000

    for symbol in ("AAA", "BBB"):
        demo.order("alfa", symbol, "buy", 100, "1.00", symbol)
    assert chunked("controls/cancel-all/", b'{"symbol": "AAA"}')[0] == 200
    assert [demo.get("alfa", f"orders/{id}/")["open"] for id in ("AAA", "BBB")] == [0, 100]


@pytest.mark.drill
def test_a_generated_client_trades_files_a_review_and_downloads_a_report(
    demo, tmp_path, monkeypatch
):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    generate = f"generate --url {demo.url}/api/v1/schema/?format=json --meta none --fail-on-warning"
    subprocess.run(
        [
            Path(sys.executable).with_name("openapi-python-client"),
            *generate.split(),
            "--config=config.json",
        ],
        cwd=tmp_path,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        check=True,
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    package, models = map(importlib.import_module, ["chxoffice_client", "chxoffice_client.models"])
    types = importlib.import_module("chxoffice_client.types")

    def call(account, operation, *path, **arguments):
        client = package.AuthenticatedClient(demo.url, demo.accounts[account]["token"])
        response = importlib.import_module(f"chxoffice_client.api.{operation}").sync_detailed(
            *path, client=client, **arguments
        )
        assert response.status_code in (200, 201), response.content
        return response.parsed

    def order(account, id, side, price="20.00"):
        terms = models.NewOrder(
            symbol="NNN", id=id, quantity=100, side=models.NewOrderSide(side), price=price
        )
        terms.tif = models.NewOrderTif.DAY
        return call(account, "orders.orders_create", body=terms)

    for id in ("...", "a/b/", "/", "50% off?", "#é ", "%2F"):
        order("alfa", id, "buy", "2.00")
        cancelled = call("alfa", "orders.orders_destroy", id, idempotency_key=id.encode().hex())
        assert (cancelled.id, cancelled.status) == (id, "cancelled")
    order("bravo", "sale", "sell")
    assert order("alfa", "purchase", "buy").status == "filled"
    [trade] = call("alfa", "trades.trades_list").results

    request = models.ErroneousReviewsCreateBody(trade=trade.id, reason="Wrong price")
    case = call("alfa", "erroneous_reviews.erroneous_reviews_create", body=request)
    paper = types.File(io.BytesIO(b"Our ticket"), "ticket.txt", "text/plain")
    body = models.ErroneousReviewsDocumentsCreateBody(file=paper)
    case = call("alfa", "erroneous_reviews.erroneous_reviews_documents_create", case.id, body=body)
    assert (case.status, [each.name for each in case.documents]) == ("pending", ["ticket.txt"])

    name, kind = models.ReportsRetrieveName.ORDERS, models.ReportsRetrieveKind
    text = call("alfa", "reports.reports_retrieve", name, kind.CSV).payload.read().decode()
    book = openpyxl.load_workbook(call("alfa", "reports.reports_retrieve", name, kind.XLSX).payload)
    assert "purchase" in text and book.active.max_row == len(text.splitlines())


def test_rows_hold_still_and_a_signed_out_page_says_so(demo, sign_in):
    for id in ("first", "second", "third"):
        demo.order("bravo", id, "sell", 100, "90.00", "AAA")
    page = sign_in(demo, "bravo")
    page.goto("/market/AAA/")
    page.get_by_label("Quantity").press_sequentially("1k")
    row = page.locator("#open-orders tr", has_text="second")
    row.get_by_role("button").hover()
    place = row.bounding_box()
    demo.call("bravo", "DELETE", "orders/third/")
    expect(page.locator("#open-orders .gone")).to_contain_text("third")
    for number in range(12):
        demo.order("bravo", f"new{number}", "sell", 100, f"{91 + number}.00", "AAA")
    expect(page.locator("#open-orders")).to_contain_text("new11")
    expect(row.get_by_role("button")).to_be_enabled()  # off the list, but still open
    assert row.bounding_box()["y"] == place["y"]
    page.mouse.move(0, 0)
    expect(page.locator("#open-orders .gone")).to_have_count(0)

    other = page.context.new_page()
    other.goto("/tokens/")
    other.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("alert")).to_contain_text("You are signed out")
    other.get_by_label("Username").fill("bravo")
    other.get_by_label("Password").fill(demo.accounts["bravo"]["password"])
    other.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("alert")).to_be_hidden()
    page.get_by_label("Limit price").fill("1.00")
    page.get_by_role("button", name="Send order").click()
    expect(page.locator(".errorlist")).to_contain_text("whole number")
    expect(page.get_by_label("Quantity")).to_have_value("1k")

    page.goto("/firm/do/limits/")
    for dollars in ("500000", ""):  # Back shows a form that can put the limit as it was
        page.get_by_label("in whole dollars").fill(dollars)
        page.get_by_role("button", name="Set limits").click()
        assert str(demo.get("bravo", "controls/")["max_value"] or "") == dollars
        page.go_back()
