"""Nothing in a request is dropped or guessed without a word."""

import io
from codecs import BOM_UTF8

import openpyxl
import pytest
from django.urls import URLResolver, get_resolver

from chxoffice.ui.api.routes import Route
from tests.support.office import openapi

pytestmark = pytest.mark.sqlite_only


def test_every_route_checks_its_address_for_just_what_the_schema_lists():
    [api] = [each for each in get_resolver().url_patterns if str(each.pattern) == "api/v1/"]
    views = [
        pattern.callback.cls
        for included in api.url_patterns
        for pattern in (included.url_patterns if isinstance(included, URLResolver) else [included])
        if hasattr(pattern.callback, "cls")
        and str(pattern.pattern) not in ("ping/", "schema/", "docs/")
    ]
    assert len(views) > 100 and all(issubclass(view, Route) for view in views)
    for path, operations in openapi()["paths"].items():
        listed = {
            p["name"] for p in operations.get("get", {}).get("parameters", ()) if p["in"] == "query"
        }
        if listed:
            address = path.format(id=1, number=1, symbol="A", name="orders", kind="csv")
            view = get_resolver().resolve(address).func.cls()
            view.request = type("Request", (), {"method": "GET"})
            assert set(view.parameters()) == listed, path


def test_a_slip_in_a_filter_is_refused_and_a_stranger_is_named(alfa):
    alfa.order("a")
    for query, name in {
        "stauts=filled": "stauts",
        "side=long": "side",
        "status=open&status=filled": "status",
        "limit=ten": "limit",
        "date=01/02/2026": "date",
        "symbol=AAA,NNN": "symbol",
    }.items():
        response = alfa.call("get", f"orders/?{query}")
        assert (response.status_code, list(response.json())) == (400, [name])
    assert "symbols" in alfa.call("get", "securities/?symbol=AAA").json()["symbol"][0]
    response = alfa.call("get", "orders/?colour%0D%0A=red&Side=BUY&status=OPEN&symbol=nnn")
    assert [order["id"] for order in response.json()["results"]] == ["a"]
    assert response["Warning"] == '299 - "Unknown parameters were ignored: colour%0D%0A"'

    assert "in the body" in alfa.call("post", "controls/cancel-all/?symbol=AAA").json()["symbol"][0]
    assert alfa.call("post", "controls/cancel-all/?ticker=AAA").status_code == 400
    assert alfa.call("post", "controls/cancel-all/", {"symbol": " "}).status_code == 400
    assert alfa.call("post", "controls/limits/").status_code == 400
    assert "after" in alfa.call("get", "events/?cursor=1").json()["cursor"][0]
    assert "PATCH" in alfa.call("delete", "orders/a/?quantity=50").json()["quantity"][0]
    assert "quantity" in alfa.call("delete", "orders/a/", {"quantity": 50})["Warning"]


def test_letter_case_is_forgiven(office, alfa, specialist):
    assert alfa.order("a", "BUY", tif="IOC", capacity="Agency").json()["reason"] == "ioc"
    assert alfa.order("a", "buy", tif="ioc", capacity="agency").status_code == 200
    alfa.order("b", quantity=1500, price=None, symbol="aaa", account_type="a")
    held = {"symbol": "aaa", "member": "alfa", "id": "b", "action": "HOLD"}
    assert specialist.post("specialist/actions/", held)["events"][0]["event"] == "held"


def test_patch_changes_only_the_limits_that_it_names(alfa):
    def limits(method, **fields):
        answer = alfa.call(method, "controls/limits/", fields).json()
        return answer["max_quantity"], answer["max_value"], answer["prevent_self_trade"]

    assert limits("post", max_quantity=5, max_value=9, prevent_self_trade=True) == (5, 9, True)
    assert limits("patch", max_value=7) == (5, 7, True)
    assert limits("patch", max_quantity=None) == (None, 7, True)
    assert limits("post", max_quantity=5) == (5, None, False)


def test_an_id_that_no_address_could_name_is_refused(alfa):
    for id in (".", "..", "a/../b", "a/."):
        assert "address" in alfa.order(id).json()["id"][0]
    assert alfa.order("...").status_code == alfa.order("a..b/.c").status_code == 201


def test_reports_open_whatever_an_id_holds_and_whatever_is_accepted(office, alfa):
    alfa.order("é\uffff")
    book = alfa.call("get", "reports/orders.xlsx").getvalue()
    assert "é\ufffd" in [cell.value for cell in openpyxl.load_workbook(io.BytesIO(book)).active[2]]
    plain = alfa.call("get", "reports/orders.csv", Accept="text/csv").getvalue()
    from_page = office.browser("alfa").get("/reports/?report=orders&as=csv").getvalue()
    assert "é".encode() in plain and from_page == BOM_UTF8 + plain
