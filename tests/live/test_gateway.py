"""The WebSocket, FIX and REST's quick path, on one running exchange."""

import contextlib
import json
import random
import socket
import sqlite3
import subprocess
import sys
from http.client import HTTPConnection
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed

from tests.matching.engine.streams import dollars
from tests.support.clients import Fix, KeptBook, Stream, fix_message, fix_order, now
from tests.support.demo import ROOT, Demo, Installation
from tests.support.servers import eventually


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Demo(tmp_path_factory.mktemp("home"), "--bare") as demo:
        yield demo
        assert "Traceback" not in demo.output, demo.output


@pytest.fixture
def demo(running):
    yield running
    for account in ("alfa", "bravo"):
        running.post(account, "controls/cancel-all/", {})


def picked(report, *tags):
    return " ".join(report.get(tag, "-") for tag in tags)


def session(demo, name, account):
    """It starts with nothing to be told."""
    with Fix(demo, name, account):
        pass
    return Fix(demo, name, account)


def amend(id, was, more=""):
    return f"11={id}|41={was}|55=NNN|54=1|60={now()}|{more}"


def test_a_book_kept_from_the_stream_is_the_rest_book(demo):
    rng, streams = random.Random(1), []
    with contextlib.ExitStack() as stack:
        for round in range(6):  # each joins while a batch is on its way
            streams.append((stream := stack.enter_context(Stream(demo)), KeptBook()))
            stream.send(subscribe="book", symbol="aaa")
            batch = [
                {"type": "order", "id": f"k{round}-{n}", "quantity": 100 * rng.randint(1, 5)}
                | {"side": rng.choice(["buy", "sell"]), "price": dollars(rng.randint(1990, 2010))}
                for n in range(40)
            ]
            batch += [{"type": "cancel", "id": order["id"]} for order in batch[:10]]
            batch += [{"type": "replace", "id": o["id"], "price": "20"} for o in batch[10:15]]
            demo.post("alfa", "batch/", [command | {"symbol": "AAA"} for command in batch])
        book = demo.get("alfa", "securities/AAA/book/")
        assert len(book["bids"]) > 2
        assert demo.get("alfa", "securities/AAA/book/?depth=2")["bids"] == book["bids"][:2]
        for stream, kept in streams:
            while not kept.equals(book):
                kept.take(stream.read("book"))


def test_the_stream_takes_orders_and_tells_each_only_its_own(demo):
    with Stream(demo, "alfa") as alfa, Stream(demo) as public:
        public.send(subscribe="trades", symbol="NNN")
        public.send(subscribe="events")
        assert public.read()["code"] == 401
        start = demo.get("alfa", "events/?after=now")["next"].partition("/api/v1/")[2]
        alfa.send(subscribe="events", after="now")
        assert (alfa.session["member"], alfa.order("w1")["status"]) == ("ALFA", "open")
        assert alfa.order("w1", quantity=200)["code"] == 409
        demo.order("bravo", "secret", "sell", 100, "20.00")
        events = [alfa.read("events") for _ in range(2)]
        assert events == [e | {"channel": "events"} for e in demo.get("alfa", start)["results"]]
        assert "secret" not in str(events)
        [trade, *_] = demo.get("alfa", "securities/NNN/trades/")["results"]
        assert public.read() == trade | {"channel": "trades", "symbol": "NNN"}


def test_commands_sent_just_before_a_close_are_carried_out(demo):
    terms = {"type": "order", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "1.00"}
    with Stream(demo, "alfa") as stream:
        for n in range(20):
            stream.send(command=terms | {"id": f"last{n}"})
    eventually(lambda: demo.get("alfa", "securities/NNN/book/")["bids"] == [["1.00", 2000]], 10)


def test_a_bad_frame_is_named_and_one_past_the_limit_ends_the_connection(demo):
    with Stream(demo, "alfa") as stream:
        stream.socket.send("{")
        stream.send(subscribe="book", symbol="NONE")
        stream.send(subscribe="book", sybmol="NNN")
        stream.send(command={"type": "halt", "symbol": "NNN"})
        assert [stream.read()["code"] for _ in range(4)] == [400, 404, 400, 403]
        assert "quantity" in stream.order("w2", quantity=0.5)["detail"]
        assert stream.order("w2")["code"] == 201
        stream.socket.send(json.dumps({"token": "é" * 35_000}, ensure_ascii=False))
        assert stream.read()["code"] == 413
        with pytest.raises(ConnectionClosed):
            stream.read()


def test_a_download_states_its_length(demo):
    demo.order("alfa", "reported", "buy", 100, "1")
    token = {"Authorization": f"Bearer {demo.accounts['alfa']['token']}"}
    with urlopen(Request(f"{demo.url}/api/v1/reports/orders.csv", headers=token)) as answer:
        data = answer.read()
    assert b"reported" in data and answer.headers.get_all("Content-Length") == [str(len(data))]


def test_a_cursor_that_the_feed_has_not_reached_is_refused(demo):
    with Stream(demo, "alfa") as stream:
        stream.send(subscribe="events", after="999999")
        assert "past the end" in stream.read("errors")["detail"]


def test_a_refused_order_counts_once_against_the_rate_limit(demo):
    def left(symbol):
        with contextlib.closing(HTTPConnection("127.0.0.1", second.port)) as connection:
            order = {"id": next(ids), "symbol": symbol, "side": "buy", "quantity": 100, "price": 1}
            token = {"Authorization": f"Bearer {demo.accounts['bravo']['token']}"}
            connection.request("POST", "/api/v1/orders/", json.dumps(order), token)
            return int(connection.getresponse().headers["RateLimit-Remaining"])

    ids = (f"counted{number}" for number in range(100))
    second = Installation(demo.home)  # a bare demo's own server has no limit
    with second.serving():
        left("NNN")
        assert 1 in {left("NNN") - left("NONE") for _ in range(2)}  # a minute may end in one


def test_a_revoked_token_stops_everywhere_and_its_connections_orders_go(demo):
    def shell(code):
        imports = "from chxoffice.members.services import *; u = User.objects.get(username='alfa')"
        return demo.command("shell", "-v0", "-c", f"{imports}; {code}").stdout.strip()

    demo.accounts["spare"] = {"token": shell("print(issue_token(u, u, name='Spare'))")}
    for id in ("r1", "r2"):  # the second takes the quick path
        assert demo.order("spare", id, "buy", 100, "1.00")[0] == 201
    with Stream(demo, "spare", cancel_on_disconnect=True) as stream:
        stream.order("r3", price="1.00")
        shell("revoke_token(u, Token.objects.get(name='Spare'))")
        assert demo.order("spare", "r4", "buy", 100, "1.00")[0] == stream.read()["code"] == 401
    eventually(lambda: demo.get("alfa", "orders/r3/")["status"] == "cancelled")
    assert demo.get("alfa", "orders/r2/")["status"] == "open"


def test_a_connection_that_was_taken_for_lost_is_not_told_that_its_token_is_bad(demo):
    with Stream(demo, "alfa", cancel_on_disconnect=True) as stream:
        with contextlib.closing(sqlite3.connect(demo.home / "exchange.db")) as db, db:
            db.execute("DELETE FROM gateway_link")
        assert stream.read()["code"] == 503


def test_an_orders_life_over_fix_and_its_drop_copy(demo):
    state = 35, 11, 41, 150, 39, 38, 14, 151, 6
    with session(demo, "ALFADC", "alfa") as copy, session(demo, "ALFA", "alfa") as fix:
        told = [fix.order("f1", quantity=300)]
        demo.order("bravo", "f", "sell", 100, "20.00")
        told += [fix.read(), fix.ask("G", amend("f2", "f1", "21=1|40=2|44=19.99|38=400"))]
        assert demo.get("alfa", "orders/f1/")["open"] == 300
        assert picked(fix.ask("H", "11=f2|55=NNN|54=1"), 20, 39, 151) == "3 1 300"
        told += [fix.ask("F", amend("f3", "f2"))]
        assert [picked(report, *state) for report in told] == [
            "8 f1 - 0 0 300 0 300 0",
            "8 f1 - 1 1 300 100 200 20.00",
            "8 f2 f1 5 1 400 100 300 20.00",
            "8 f3 f2 4 4 400 100 0 20.00",
        ]
        assert [copy.read()[17] for _ in told] == [report[17] for report in told]
        assert picked(fix.ask("F", amend("f4", "f2")), 35, 39, 102) == "9 4 0"
        assert picked(fix.ask("F", amend("f5", "never")), 35, 102) == "9 1"
        assert picked(fix.order("f6", quantity=150), 150, 58).startswith(
            "8 not_round_lot, Rule XXA"
        )
        assert picked(fix.order("f1"), 150, 103) == "8 6"
        assert "StopPx" in fix.order("f7", more="99=20")[58]
        assert copy.read()[11] == "f6"
        assert picked(copy.order("f8"), 35, 380) == "j 3"


def test_a_replaces_id_stays_with_its_order(demo):
    with session(demo, "ALFA", "alfa") as fix:
        own = fix.order("u1")[37]
        fix.ask("G", amend("u2", "u1", "21=1|40=2|44=19.99|38=100"))
        assert picked(fix.order("u2"), 37, 150, 39, 103) == f"{own} 8 0 6"
        demo.order("alfa", "u2", "buy", 100, "1.00")
        assert picked(fix.ask("F", amend("u3", "u2")), 37, 39) == f"{own} 4"


def test_each_side_of_a_trade_with_oneself_is_reported(demo):
    with session(demo, "ALFA", "alfa") as fix:
        fix.order("own1")
        fix.order("own2", side=2)
        assert [picked(fix.read(), 11, 39, 375) for _ in "12"] == ["own1 2 ALFA", "own2 2 ALFA"]


def test_what_was_missed_comes_once_and_a_resent_order_does_not_trade_twice(demo):
    with session(demo, "ALFA", "alfa") as fix:
        fix.order("m1", quantity=200)
    demo.order("bravo", "m", "sell", 100, "20.00")
    assert eventually(fix.log_on)[35] == "A"
    assert picked(fix.read(), 11, 14, 43) == "m1 100 -"
    fix.send("D", f"43=Y|122={now()}|{fix_order('m1', quantity=200)}")
    fix.send("2", "7=1|16=0")
    assert [picked(fix.read(), 35, 34, 43, 14) for _ in range(4)] == [
        *("4 1 Y -", "8 2 Y 0", "4 3 Y -", "8 5 Y 100")
    ]
    assert fix.ask("5")[35] == "5"
    assert demo.get("alfa", "securities/NNN/book/")["bids"] == [["20.00", 100]]


@pytest.mark.parametrize(
    ("ruling", "told"),
    [({"outcome": "void"}, "1 20.00"), ({"outcome": "modify", "price": "19.99"}, "2 19.99")],
)
def test_a_correction_refers_to_its_fill(demo, ruling, told):
    with session(demo, "BRVO", "bravo") as fix:
        demo.order("alfa", told, "buy", 100, "20.00")
        _, fill = fix.order(told, side=2), fix.read()
        case = demo.post("alfa", "erroneous-reviews/", {"trade": int(fill[198]), "reason": "Slip"})
        demo.post("officer", f"erroneous-reviews/{case['id']}/decision/", ruling | {"reasons": "x"})
        assert picked(fix.read(), 20, 31, 19) == f"{told} {fill[17]}"


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"8=FIX.4.2\x019=999999\x01",
        fix_message("A", 1, "98=0|108=30|95=1|96=x", "CHRL"),
        fix_message("D", 1, fix_order("a"), "CHRL"),
    ],
    ids=["not FIX", "too long", "a wrong token", "no logon"],
)
def test_a_stranger_is_hung_up_on(demo, data):
    with socket.create_connection(("127.0.0.1", demo.fix_port), 5) as line:
        line.sendall(data)
        assert line.recv(100) == b""


def quoted(demo):
    sides = demo.get("alfa", "securities/BBB/book/")
    return [price for side in ("bids", "asks") for price, _ in sides[side]]


@pytest.fixture
def bot(demo):
    address = f"ws://127.0.0.1:{demo.port}/api/v1/stream/"
    arguments = [ROOT / "examples/market_maker.py", address, demo.accounts["charlie"]["token"]]
    with subprocess.Popen(
        [sys.executable, *arguments, "BBB", "12.50"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={"NO_PROXY": "127.0.0.1"},
    ) as process:
        try:
            eventually(lambda: quoted(demo) == ["12.45", "12.55"])
            yield process
        finally:
            process.kill()


def test_the_example_bot_quotes_trades_and_leaves_nothing_behind(demo, bot):
    demo.order("alfa", "lift", "buy", 100, "12.55", "BBB")
    assert bot.stdout.readline() == b"sell 100 at 12.55; holding -100\n"
    eventually(lambda: quoted(demo) == ["12.51", "12.61"])
    bot.kill()
    eventually(lambda: quoted(demo) == [])


def test_the_example_bot_counts_a_fill_against_its_own_firm(demo, bot):
    demo.order("charlie", "own", "buy", 200, "12.55", "BBB", tif="ioc")
    assert bot.stdout.readline() == b"sell 100 at 12.55; holding -100\n"
    eventually(lambda: quoted(demo) == ["12.51", "12.61"])


def test_the_example_bot_stops_when_its_firm_cancels_everything(demo, bot):
    demo.post("charlie", "controls/cancel-all/", {})
    assert bot.wait(30) == 1
    assert bot.stdout.read().startswith(b"A quote was cancelled")
    assert quoted(demo) == []


def test_a_live_page_waits_for_the_stream_and_polls_without_it(demo, sign_in):
    page, fetched = sign_in(demo, "alfa"), []
    page.on("request", lambda request: "x-live" in request.headers and fetched.append(request))
    page.goto("/market/NNN/")

    def is_quiet():
        fetched.clear()
        page.wait_for_timeout(2000)
        return not fetched

    eventually(is_quiet, 20)
    demo.order("bravo", "p1", "sell", 100, "77.77")
    expect(page.locator("main")).to_contain_text("77.77", timeout=15_000)

    page.route_web_socket("**/stream/", lambda socket: socket.close())
    page.reload()
    page.wait_for_timeout(1000)
    demo.order("bravo", "p2", "sell", 100, "66.66")
    expect(page.locator("main")).to_contain_text("66.66", timeout=15_000)


def test_a_server_that_is_stopped_says_so_and_frees_its_sessions(tmp_path):
    with Demo(tmp_path, "--bare") as demo, Fix(demo) as fix:
        with Stream(demo, "bravo", cancel_on_disconnect=True) as stream:
            stream.order("left")
            demo.process.terminate()
            assert picked(fix.read(), 35, 58) == "5 This server is stopping."
            assert fix.read() is None  # though its Logout is not answered
            with pytest.raises(ConnectionClosed):
                stream.read()
        demo.process.wait(30)
        with contextlib.closing(sqlite3.connect(demo.home / "exchange.db")) as db:
            assert db.execute("SELECT * FROM gateway_link").fetchall() == []
            assert db.execute("SELECT status FROM trading_order").fetchall() == [("cancelled",)]
        assert "Traceback" not in demo.output, demo.output


def test_an_auction_and_the_new_order_types_over_fix_and_the_stream(tmp_path):
    with Demo(tmp_path, "--bare", "--rules", "today") as demo, Stream(demo) as stream:
        stream.send(subscribe="book", symbol="NNN")

        def until(name):
            while not (found := stream.read("book").get("conditions", {}).get(name)):
                pass
            return found

        demo.post("feed", "batch/", [{"type": "halt", "symbol": "NNN"}])
        demo.order("bravo", "s", "sell", 300, "20.00")
        with Fix(demo) as alfa:
            assert picked(alfa.order("m", price=None), 150, 39) == "0 0"
            assert until("indicative_price") == "20.00"
            demo.post("feed", "batch/", [{"type": "resume", "symbol": "NNN"}])
            assert picked(alfa.read(), 39, 31, 32) == "2 20.00 100"
            assert until("upper_band") == "22.00"
            alfa.order("p", more="18=6")
            assert "would_take" in alfa.read()[58]
