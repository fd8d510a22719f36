"""liquibook behind the same JSON Lines in and out: python -m tests.bench.peer FILE.

It uses the same JSON library as the engine, and checks no rule.
"""

import sys
from functools import cache
from pathlib import Path

import liquibook
import msgspec


class Command(msgspec.Struct):
    type: str
    symbol: str
    member: str = ""
    id: str = ""
    side: str = ""
    quantity: int = 0
    price: str = ""
    tif: str = "day"


class Accepted(msgspec.Struct, tag_field="event", tag="accepted"):
    seq: int
    symbol: str
    member: str
    id: str
    side: str
    quantity: int
    price: str


class Cancelled(msgspec.Struct, tag_field="event", tag="cancelled"):
    seq: int
    symbol: str
    member: str
    id: str
    quantity: int


class Trade(msgspec.Struct, tag_field="event", tag="trade"):
    seq: int
    symbol: str
    price: str
    quantity: int
    buyer: str
    buy_id: str
    seller: str
    sell_id: str


@cache
def cents(price):
    return int(price.replace(".", ""))


class Peer(liquibook.OrderListener):
    def __init__(self):
        super().__init__()
        self.book = liquibook.liquibook_book_OrderBook()
        self.book.set_order_listener(self)
        self.by_number, self.by_name, self.events = {}, {}, []

    def send(self, seq, command):
        self.seq, self.command = seq, command
        if command.type == "order":
            ioc = command.tif == "ioc"
            terms = command.side == "buy", cents(command.price), command.quantity
            order = liquibook.SimpleOrder(*terms)
            self.entry = self.by_number[order.order_id_] = [order, command, command.quantity]
            self.by_name[command.member, command.id] = self.entry
            self.book.add(order, liquibook.oc_immediate_or_cancel if ioc else 0)
        elif command.type == "cancel":
            self.entry = self.by_name[command.member, command.id]
            self.book.cancel(self.entry[0])

    def on_accept(self, order):
        c = self.command
        self.events.append(
            Accepted(self.seq, c.symbol, c.member, c.id, c.side, c.quantity, c.price)
        )

    def on_fill(self, order, matched, quantity, price):
        resting = self.by_number[matched.order_id_]
        resting[2] -= quantity
        self.entry[2] -= quantity
        buy, sell = (
            (self.command, resting[1]) if self.command.side == "buy" else (resting[1], self.command)
        )
        parties = buy.member, buy.id, sell.member, sell.id
        self.events.append(Trade(self.seq, buy.symbol, resting[1].price, quantity, *parties))

    def on_cancel(self, order):
        c = self.command
        self.events.append(Cancelled(self.seq, c.symbol, c.member, c.id, self.entry[2]))

    def on_cancel_reject(self, order, reason):
        self.events.append({"event": "rejected", "seq": self.seq, "id": self.command.id})


def main(path):
    peer, decode = Peer(), msgspec.json.Decoder(Command).decode
    encode, output = msgspec.json.Encoder().encode_lines, sys.stdout.buffer
    with Path(path).open("rb") as file:
        for seq, line in enumerate(file, 1):
            peer.send(seq, decode(line))
            if len(peer.events) > 1000:
                output.write(encode(peer.events))
                peer.events.clear()
    output.write(encode(peer.events))


if __name__ == "__main__":
    main(sys.argv[1])
