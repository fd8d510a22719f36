import re

import pytest
from django.core.exceptions import PermissionDenied

from chxoffice.members import services as members
from tests.support.office import Api


@pytest.mark.parametrize("partitions", [2])
def test_a_firms_own_controls(office, alfa, bravo):
    alfa.post("controls/limits/", {"max_quantity": 200})
    assert alfa.order("big", quantity=300).json()["reason"] == "size_limit"
    for symbol in ("AAA", "BBB", "NNN"):
        alfa.order(symbol, symbol=symbol)
    bravo.order("theirs")
    alfa.post("controls/cancel-all/", {"symbol": "AAA"})
    assert len(alfa.get("orders/?status=open")["results"]) == 2
    assert alfa.post("controls/kill-switch/")["blocked"]
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    assert alfa.order("a").json()["reason"] == "kill_switch"
    alfa.post("controls/release/")
    assert alfa.order("b").status_code == 201
    assert bravo.get("orders/")["results"][0]["reason"] == "end_of_day"
    office.verify()


def test_an_administrator_manages_its_own_firm_only(office, operator):
    admin = office.browser("alfa")
    assert (
        "valid choice" in admin.post("/firm/users/do/add/", {"username": "x", "roles": "ceo"}).text
    )
    admin.post("/firm/users/do/add/", {"username": "junior", "roles": "trader"})
    junior = office.user("junior")
    page = admin.post(f"/firm/users/{junior.pk}/do/token/", {"name": "Robot"}).text
    api = Api(re.search(r"chx_\w{48}", page)[0])
    assert api.post("controls/kill-switch/")["blocked"]
    assert api.call("post", "controls/release/").status_code == 403
    admin.post(f"/firm/users/{junior.pk}/do/revoke/", {"token": junior.tokens.get().pk})
    assert api.call("get", "orders/").status_code == 401

    assert office.browser("bravo").get(f"/firm/users/{junior.pk}/").status_code == 404
    members.change_user(operator, office.user("floor1"), member_id="ALFA")
    for user in ("bravo", "operator", "floor1"):
        with pytest.raises(PermissionDenied):
            members.issue_token(office.user("alfa"), office.user(user), name="Theft")
