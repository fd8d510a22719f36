import pytest

from matching.journal.models import Record

GOOD = {"id": '"a"', "symbol": '"NNN"', "side": '"buy"', "quantity": "100", "price": '"20"'}
BAD = {
    "quantity": ["NaN", "1e400", "-100", "0", "100.5", "1" + "0" * 30, "9" * 5000, '"100"', "true"],
    "price": ["NaN", "-Infinity", "1e400", "1e-400", "1e" + "9" * 30, '"NaN"', "0", "-1", "[]"],
    "id": ['"a\\u0000"', '"a\\n"', '"\\ud800"', '""', '"' + "x" * 65 + '"', "7", "null"],
    "symbol": ['"NOPE"', '"N\\u0000"', "{}"],
    "side": ['"long"', '"\\ud800"'],
    "tif": ['"\\u0000"'],
    "at": ['"2026-12-21T08:00:00Z"'],
    "route": ['"telephone"'],
    "prize": ["1"],
    "type": ['"cross"', "[]"],
}


def body(**fields):
    return "{" + ",".join(f'"{name}":{value}' for name, value in (GOOD | fields).items()) + "}"


def test_a_bad_field_is_named_and_nothing_is_stored(alfa):
    stored = Record.objects.count()
    for field, value in ((field, value) for field, values in BAD.items() for value in values):
        response = alfa.call("post", "orders/", body(**{field: value}))
        assert (response.status_code, list(response.json())) == (400, [field]), value
        if field != "type":
            batch = f"""[{body(type='"order"')},{body(type='"order"', **{field: value})}]"""
            response = alfa.call("post", "batch/", batch)
            assert response.status_code == 400
            assert field in response.json().get("1", response.json())
    assert Record.objects.count() == stored
    assert alfa.order("a").status_code == 201


def test_a_body_that_is_no_command(alfa):
    for text in (
        "{",
        "[" * 100_000,
        b"\xff\xfe\xfa",
        "null",
        "7",
        '"x"',
        "[[]]",
        '{"a":1,"a":2}',
        "",
    ):
        for route in ("orders/", "crosses/", "batch/"):
            assert alfa.call("post", route, text).status_code == 400, (route, text[:9])


def test_a_replace_must_change_something_of_its_own_order(alfa):
    alfa.order("a")
    for change in ({}, {"id": "b", "quantity": 200}, {"symbol": "AAA", "quantity": 200}):
        assert alfa.call("patch", "orders/a/", change).status_code == 400


def test_a_bad_query_is_named(alfa):
    for route, field in {
        "orders/?date=soon": "date",
        "orders/?status=odd": "status",
        "orders/?symbol=%00": "symbol",
        "orders/?cursor=cD14": "cursor",
        "orders/a%00/": "path",
        "orders/a/?date=0": "date",
        "events/?after=x": "after",
        "events/?after=1.2": "after",
        "events/?wait=nan": "wait",
        "events/?wait=31": "wait",
        "securities/?cursor=cD0lMDA=": "cursor",
        "securities/AAA/book/?depth=0": "depth",
    }.items():
        response = alfa.call("get", route)
        assert (response.status_code, list(response.json())) == (400, [field]), route


@pytest.mark.parametrize("text", [" " * 2**20 + "[]", "[" + "{}," * 1000 + "{}]"], ids=len)
def test_past_a_limit_on_size(alfa, text):
    assert alfa.call("post", "batch/", text).status_code == 413


def test_past_the_rate_limit(alfa, bravo, settings):
    settings.RATE_LIMIT = 3
    responses = [
        alfa.call("get", "orders/") for _ in range(8)
    ]  # enough for either side of a minute
    refused = next(response for response in responses if response.status_code == 429)
    assert 0 < int(refused["Retry-After"]) <= 60
    assert bravo.call("get", "orders/").status_code == 200


def test_a_wrong_address(alfa):
    assert alfa.call("get", "nothing/").json()["detail"].startswith("No such route")
    assert alfa.call("post", "orders", body())["Location"] == "/api/v1/orders/"
