"""docs/operations.md, followed from nothing to an order over TLS."""

import json
import re
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest

from tests.support.recipe import HOST, PASSWORD, Recipe

STAFFING = """
from chxoffice.members import services
from chxoffice.members.models import Member, User
firm = Member.objects.create(code="ALFA", name="Alfa")
trader = User.objects.create(username="alfa", member=firm, roles=["trader"])
print(services.issue_token(trader, trader, name="test"))
"""


def fetch(recipe, method, path, body=None, **headers):
    """As from another machine, though the name leads to loopback."""
    with closing(HTTPConnection(HOST, recipe.tls_port)) as connection:
        context = ssl.create_default_context(cafile=recipe.certificate)
        plain = socket.create_connection(("127.0.0.1", recipe.tls_port), timeout=60)
        connection.sock = context.wrap_socket(plain, server_hostname=HOST)
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers


def cookies(headers):
    jar = SimpleCookie("; ".join(line.partition(";")[0] for line in headers.get_all("Set-Cookie")))
    return "; ".join(f"{name}={morsel.value}" for name, morsel in jar.items())


def the_operator_signs_in(recipe, site):
    _, page, headers = fetch(recipe, "GET", "/sign-in/")
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page)[1]
    form = urlencode({"username": "first", "password": PASSWORD, "csrfmiddlewaretoken": token})
    sent = {"Cookie": cookies(headers), "Content_Type": "application/x-www-form-urlencoded"}
    assert fetch(recipe, "POST", "/sign-in/", form, Origin="https://other.test", **sent)[0] == 403
    status, _, headers = fetch(recipe, "POST", "/sign-in/", form, Origin=site, **sent)
    assert status == 302 and "max-age=31536000" in headers["Strict-Transport-Security"]
    listing = fetch(recipe, "GET", "/admin/securities/security/", Cookie=cookies(headers))[1]
    assert "Société N" in listing and "A Corp." in listing


def a_member_sends_orders(recipe, site):
    """The real clock may say that the exchange is closed; either way the engine answers."""
    staffed = recipe.command("shell", "--no-imports", "-c", STAFFING)
    assert staffed.returncode == 0, staffed.stderr
    bearer = {"Authorization": f"Bearer {staffed.stdout.strip()}"}

    def order(id):
        terms = {"id": f"o{id}", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "20"}
        answer = json.loads(
            fetch(recipe, "POST", "/api/v1/orders/", json.dumps(terms), **bearer)[1]
        )
        return answer["events"][0]["event"], fetch(
            recipe, "GET", "/api/v1/reports/orders.csv", **bearer
        )

    with ThreadPoolExecutor(8) as pool:
        for id, (event, (status, report, _)) in enumerate(pool.map(order, range(16))):
            assert event in ("accepted", "rejected") and status == 200 and f"o{id}," in report
    page = json.loads(fetch(recipe, "GET", "/api/v1/orders/?limit=1", **bearer)[1])
    assert page["next"].startswith(f"{site}/api/v1/orders/")


@pytest.mark.drill
@pytest.mark.parametrize(
    "more",
    [[], ["Through PgBouncer"]],
    ids=["direct", "pgbouncer"],
)
def test_the_recipe_works_behind_nginx(postgres, redis, installed, more):
    for program in ("nginx", "openssl", "curl", *(["pgbouncer"] if more else [])):
        installed(program)
    with Recipe(postgres, redis, *more, "Behind nginx") as recipe:
        assert "no issues" in recipe.output and '{"problems": []}' in recipe.output
        site = f"https://{HOST}:{recipe.tls_port}"
        the_operator_signs_in(recipe, site)
        a_member_sends_orders(recipe, site)
        if more:
            assert f":{postgres.port}/" not in recipe.environment["DATABASE_URL"]
            assert recipe.command("backup", "exchange.zip").stdout.startswith("Wrote")
            assert "16 orders" in recipe.verify()
        assert "Traceback" not in recipe.output
