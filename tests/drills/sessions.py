"""The drill's clients on the WebSocket and on FIX. Each reconnects as the documentation says to."""

import contextlib
import time
from collections import Counter, defaultdict

from websockets.exceptions import WebSocketException

from tests.drills.load import PATIENCE_SECONDS, SYMBOLS, Trader
from tests.support.clients import Fix, KeptBook, Stream, fix_message, fix_order, now


class Connected(Trader):
    line = None

    def patiently(self, attempt):
        """Its first answer that is not None, over as many connections as that takes."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                if self.line is None:
                    self.connect()
                if (answer := attempt()) is not None:
                    return answer
            except (OSError, WebSocketException):
                self.hang_up()
                time.sleep(0.2)
        raise TimeoutError(f"{self.prefix} was never answered")

    def hang_up(self):
        line, self.line = self.line, None
        if line:
            line.socket.close()

    def listen(self):
        """It hears while it waits for an answer."""

    def check(self):
        try:
            super().check()
        finally:
            self.hang_up()


class Streamer(Connected):
    def connect(self):
        self.line, self.books = Stream(self.cluster, self.account), defaultdict(KeptBook)
        if self.line.session["channel"] != "session":
            raise ConnectionError
        self.line.send(subscribe="events", after=self.cursor)
        for symbol in SYMBOLS:
            self.line.send(subscribe="book", symbol=symbol)

    def hear(self):
        frame = self.line.read()
        channel = frame.pop("channel")
        if channel == "errors":
            assert frame["code"] == 503, frame
            raise ConnectionError
        if channel == "events":
            self.heard.append(frame)
            self.cursor = frame["cursor"]
        elif channel == "book":
            self.books[frame["symbol"]].take(frame)
        return frame if channel == "answers" else None

    def command(self, **fields):
        def attempt():
            self.line.send(ref=1, command=fields)
            while not (answer := self.hear()):
                pass
            return None if answer["status"] == "pending" else answer

        return self.patiently(attempt)

    def place(self, terms):
        return self.command(type="order", **terms)

    def cancel(self, terms):
        return self.command(type="cancel", id=terms["id"], symbol=terms["symbol"])["code"] == 200

    def check_heard(self, stored):
        """Its books are the REST books, too."""
        books = {s: self.call("GET", f"securities/{s}/book/")[1] for s in SYMBOLS}

        def caught_up():
            if len(self.heard) >= len(stored) and all(
                self.books[s].equals(books[s]) for s in books
            ):
                return True
            self.hear()

        self.patiently(caught_up)
        super().check_heard(stored)


class Broker(Connected):
    """It never sends an order anew: only FIX's own resending makes up for what is lost."""

    def __init__(self, cluster, account, seed):
        super().__init__(cluster, account, seed)
        self.fix, self.expected, self.asked_upto = Fix(cluster, "CHRL", account), 0, 0
        self.sent, self.reports = {}, defaultdict(list)  # by number; by ClOrdID

    def connect(self):
        self.line, self.asked_upto = self.fix, 0
        self.hear(self.fix.log_on(reset=not self.expected) or {})

    def hang_up(self):
        with contextlib.suppress(AttributeError):  # it has never connected
            super().hang_up()

    def hear(self, message=None):
        if not (message := self.fix.read() if message is None else message):
            raise ConnectionError
        kind, number = message[35], int(message[34])
        assert kind not in "35j", message
        self.expected = self.expected or 1
        if kind == "2":
            self.resend(int(message[7]))
        if number == self.expected:
            self.expected = int(message[36]) if kind == "4" else number + 1
            if kind in "89":
                self.reports[message[11]].append(message)
            elif kind == "1":
                self.fix.send("0", f"112={message[112]}")
        elif number > self.expected > self.asked_upto:
            self.asked_upto = number
            self.fix.send("2", f"7={self.expected}|16=0")

    def resend(self, first):
        for number in range(first, self.fix.number):
            kind, body = self.sent.get(number, ("4", f"123=Y|36={number + 1}"))
            again = f"43=Y|122=20000101-00:00:00|{body}"
            self.fix.socket.sendall(fix_message(kind, number, again, self.fix.name))

    def request(self, kind, id, body):
        def send():
            self.sent[self.fix.number] = kind, body
            with contextlib.suppress(OSError):
                self.fix.send(kind, body)
            return True

        self.patiently(send)
        return self.patiently(lambda: self.reports[id][0] if self.reports[id] else self.hear())

    def place(self, terms):
        side, id = 1 + (terms["side"] == "sell"), terms["id"]
        order = fix_order(id, side, terms["quantity"], terms["price"], terms["symbol"])
        report = self.request("D", id, order)
        status = {"0": "open", "8": "rejected"}[report[39]]
        return {"status": status, "filled": 0, "reason": report[58].partition(",")[0]}

    def cancel(self, terms):
        side, id = 1 + (terms["side"] == "sell"), terms["id"]
        body = f"11=x{id}|41={id}|55={terms['symbol']}|54={side}|60={now()}"
        return self.request("F", f"x{id}", body)[35] == "8"

    def check_heard(self, stored):
        """One report for each event of its orders."""
        names = (event.get(name) for event in stored for name in ("id", "buy_id", "sell_id"))
        owed = Counter(id for id in names if id in self.orders)

        def told():
            return Counter({id: len(self.reports[id] + self.reports[f"x{id}"]) for id in owed})

        self.patiently(lambda: told() >= owed or self.hear())
        assert told() == owed
