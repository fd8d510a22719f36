"""A seeded sandbox in the test's own process. Every REST answer is checked against the schema."""

import io
import json
import re
from datetime import datetime
from functools import cache

import jsonschema
from django.core.management import call_command
from django.test import Client
from drf_spectacular.generators import SchemaGenerator

from chxoffice.core import sandbox
from chxoffice.core.calendar import CHICAGO
from chxoffice.members.models import User
from chxoffice.members.services import issue_token
from matching.journal import runners


def chicago(text):
    return datetime.fromisoformat(text).replace(tzinfo=CHICAGO)


@cache
def openapi():
    return json.loads(json.dumps(SchemaGenerator().get_schema(public=True), default=str))


@cache
def validator(template, method, status):
    responses = openapi()["paths"][template][method]["responses"]
    assert str(status) in responses, f"The schema has no {status} for {method} {template}"
    content = responses[str(status)].get("content", {}).get("application/json", {"schema": {}})
    return jsonschema.Draft202012Validator(
        content["schema"] | {"components": openapi()["components"]}
    )


def check_against_schema(method, path, response):
    paths = sorted(openapi()["paths"].items(), key=lambda item: -item[0].count("/"))
    for template, methods in paths:
        if re.fullmatch(re.sub(r"\{\w+\}", ".+", template), path) and method in methods:
            answer = response.json() if response.get("Content-Type") == "application/json" else None
            return validator(template, method, response.status_code).validate(answer)


class Api:
    def __init__(self, token):
        self.token = token
        self.client = Client(headers={"Authorization": f"Bearer {token}"} if token else {})

    def call(self, method, route, body=None, **headers):
        raw = body if isinstance(body, str | bytes) else "" if body is None else json.dumps(body)
        path = route if route.startswith("http") else f"/api/v1/{route}"
        response = self.client.generic(
            method.upper(), path, raw, "application/json", headers=headers
        )
        check_against_schema(method, response.request["PATH_INFO"], response)
        return response

    def get(self, route):
        response = self.call("get", route)
        assert response.status_code == 200, response.content
        return response.json()

    def post(self, route, body=None):
        response = self.call("post", route, body)
        assert response.status_code in (200, 201), response.content
        return response.json()

    def order(self, id, side="buy", quantity=100, price="20.00", symbol="NNN", **more):
        terms = {"id": id, "symbol": symbol, "side": side, "quantity": quantity, "price": price}
        return self.call("post", "orders/", terms | more)


class Office:
    def __init__(self):
        self._apis = {None: Api(None)}
        self._browsers = {}

    def user(self, name):
        return User.objects.get(username=name)

    def api(self, name):
        if name not in self._apis:
            self._apis[name] = Api(issue_token(self.user(name), self.user(name), name="Test"))
        return self._apis[name]

    def browser(self, name):
        if name not in self._browsers:
            self._browsers[name] = Client()
            if name:
                self._browsers[name].force_login(self.user(name))
        return self._browsers[name]

    def set_clock(self, text, sweep=True):
        sandbox.move_clock(self.user("operator"), chicago(text))
        if sweep:
            assert runners.catch_up(seconds=5)

    def open(self, *symbols):
        self.api("feed").post("batch/", [{"type": "open", "symbol": symbol} for symbol in symbols])

    def book(self, symbol="NNN"):
        book = self.api(None).get(f"securities/{symbol}/book/")
        return book["bids"], book["asks"]

    def command(self, *arguments):
        output = io.StringIO()
        call_command(*map(str, arguments), stdout=output)
        return output.getvalue()

    def verify(self):
        assert self.command("verify").startswith("Verified")
