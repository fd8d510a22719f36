"""Plain clients of FIX and the WebSocket. The FIX one shares no code with the exchange's."""

import contextlib
import json
import re
import socket
import time

from websockets.sync.client import connect

ENDS = re.compile(rb"\x0110=\d{3}\x01")


def now():
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())


def fix_message(kind, number, body="", sender="ALFA", target="ISLD", at=None):
    """`body` has | for the separator."""
    text = f"35={kind}|49={sender}|56={target}|34={number}|52={at or now()}|{body}|".replace(
        "||", "|"
    )
    raw = f"8=FIX.4.2|9={len(text.encode())}|{text}".replace("|", "\x01").encode()
    return raw + b"10=%03d\x01" % (sum(raw) % 256)


def fix_fields(raw):
    return {int(tag): value for tag, value in re.findall(r"(-?\d+)=([^\x01]*)\x01", raw.decode())}


def fix_order(id, side=1, quantity=100, price="20.00", symbol="NNN", more="", at=None):
    limit = f"40=2|44={price}" if price else "40=1"
    return f"11={id}|21=1|55={symbol}|54={side}|38={quantity}|{limit}|60={at or now()}|{more}"


class Fix:
    def __init__(self, exchange, name="ALFA", account="alfa", tls=None):
        self.exchange, self.name, self.tls = exchange, name, tls
        self.token = exchange.accounts[account]["token"]
        self.number, self.socket = 1, None

    def log_on(self, reset=False, seconds=30):
        """The answer, or None if it hangs up."""
        self.socket, self.unread = (
            socket.create_connection(("127.0.0.1", self.exchange.fix_port), 30),
            b"",
        )
        if self.tls:
            self.socket = self.tls.wrap_socket(self.socket, server_hostname="localhost")
        self.number = 1 if reset else self.number
        self.send(
            "A", f"98=0|108={seconds}|95={len(self.token)}|96={self.token}" + "|141=Y" * reset
        )
        return self.read()

    def __enter__(self):
        assert self.log_on(reset=True)[35] == "A"
        return self

    def __exit__(self, *exception):
        """It waits for the exchange to let the session go."""
        if self.socket.fileno() >= 0:
            with self.socket, contextlib.suppress(OSError):
                self.send("5")
                while self.read():
                    pass

    def send(self, kind, body=""):
        self.number += 1
        self.socket.sendall(fix_message(kind, self.number - 1, body, self.name))

    def read(self):
        while not (end := ENDS.search(self.unread)):
            try:
                chunk = self.socket.recv(2**16)
            except ConnectionError:
                chunk = b""
            if not chunk:
                return None
            self.unread += chunk
        raw, self.unread = self.unread[: end.end()], self.unread[end.end() :]
        assert int(raw[-4:-1]) == sum(raw[:-7]) % 256
        return fix_fields(raw)

    def ask(self, kind, body=""):
        self.send(kind, body)
        return self.read()

    def order(self, *terms, **more):
        return self.ask("D", fix_order(*terms, **more))


class Stream:
    def __init__(self, exchange, account=None, **options):
        self.socket = connect(
            exchange.url.replace("http", "ws") + "/api/v1/stream/", max_size=None, proxy=None
        ).__enter__()
        self.kept = []
        if account:
            self.send(token=exchange.accounts[account]["token"], **options)
            self.session = self.read()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.socket.close()

    def send(self, **frame):
        self.socket.send(json.dumps(frame))

    def read(self, *channels, seconds=30):
        """The next frame of these channels, or of any. Others are kept for later."""
        while True:
            for frame in self.kept:
                if not channels or frame["channel"] in channels:
                    self.kept.remove(frame)
                    return frame
            self.kept.append(json.loads(self.socket.recv(seconds)))

    def command(self, type, id, symbol="NNN", **terms):
        self.send(ref=id, command={"type": type, "id": id, "symbol": symbol, **terms})
        return self.read("answers", "errors")

    def order(self, id, side="buy", quantity=100, price="20.00", **more):
        return self.command("order", id, side=side, quantity=quantity, price=price, **more)


class KeptBook:
    def __init__(self):
        self.sides, self.sequence = {"bids": {}, "asks": {}}, None

    def take(self, frame):
        assert frame["snapshot"] or frame["previous"] == self.sequence < frame["sequence"]
        self.sequence = frame["sequence"]
        for name, side in self.sides.items():
            levels = ({} if frame["snapshot"] else side) | dict(frame[name])
            self.sides[name] = {price: size for price, size in levels.items() if size}

    def equals(self, book):
        return self.sides == {name: dict(book[name]) for name in self.sides}
