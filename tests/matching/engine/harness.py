"""One security in an engine of its own, answering in short lines."""

from datetime import datetime
from functools import partial

from chxoffice.core.calendar import CHICAGO, TradingCalendar
from chxoffice.rulebook import filed
from matching.engine import commands, wire
from matching.engine.exchange import Exchange
from matching.journal import engine_inputs
from tests.matching.engine.streams import TODAY


def new_exchange():
    return Exchange(
        engine_inputs.filed_parameters(), partial(engine_inputs.day_command, TradingCalendar())
    )


def line(event):
    match event["event"]:
        case "trade":
            ids = f"{event['buy_id'] or event['buyer']}/{event['sell_id'] or event['seller']}"
            return f"trade {event['quantity']}@{event['price']} {ids}"
        case "cancelled":
            return f"cancelled {event['id']} {event['quantity']} {event['reason']}"
        case "rejected":
            return f"rejected {event['id']} {event['reason']}"
        case "repriced":
            return f"repriced {event['id']} {event['price']}"
        case "bands":
            return f"bands {event['lower']} {event['upper']}"
        case "auction":
            return f"auction {event['quantity']}@{event['price']}"
        case "paused" | "restricted":
            return event["event"]
        case "book":
            bids, asks = ([f"{q}@{p}" for p, q in event[side]] for side in ("bids", "asks"))
            return " ".join([*bids, "|", *asks])
    return f"{event['event']} {event['id']}"


class Pit:
    """Each method sends one command and returns all its events, less a leading `accepted`."""

    def __init__(self, opened=True, start="2026-12-21 09:00", **security):
        self.exchange = new_exchange()
        self.now = start
        self.owners = {}
        self.security = {"listing_market": "NYSE", **security}
        self.configure()
        if opened:
            self.send("open")

    def send(self, type, **fields):
        symbol = {"symbol": "XYZ"} if "symbol" in commands.TYPES[type].__struct_fields__ else {}
        command = commands.read(
            {
                "type": type,
                "at": datetime.fromisoformat(self.now).replace(tzinfo=CHICAGO),
                **symbol,
                **fields,
            }
        )
        self.events = wire.to_builtins(self.exchange.apply(command))
        assert all(e["rule"] in filed.rules() for e in self.events if e["event"] != "book")
        return [line(event) for event in self.events if event["event"] != "accepted"]

    @property
    def rules(self):
        return [event["rule"] for event in self.events]

    def set(self, **parameters):
        return self.send("rules", set=parameters)

    def at(self, time):
        """Move to a time of the same day, or to a date and time."""
        self.now = time if " " in time else f"{self.now[:10]} {time}"
        return self.send("tick")

    def configure(self, **changes):
        return self.send("security", **self.security | changes)

    def enter(self, type, id, quantity, price=None, member="ALFA", **fields):
        self.owners.setdefault(id, member)
        return self.send(type, member=member, id=id, quantity=quantity, price=price, **fields)

    def buy(self, *terms, **fields):
        return self.enter("order", *terms, side="buy", **fields)

    def sell(self, *terms, side="sell", member="BRVO", **fields):
        return self.enter("order", *terms, side=side, member=member, **fields)

    def short(self, *terms, **fields):
        return self.sell(*terms, side="sell_short", **fields)

    def cross(self, *terms, **fields):
        return self.enter("cross", *terms, **fields)

    def its(self, id, side, quantity, price):
        return self.enter("its", id, quantity, price, member="NYSE", side=side)

    def act(self, type, id, **fields):
        return self.send(type, **{"member": self.owners.get(id, "ALFA"), "id": id, **fields})

    def cancel(self, id, **fields):
        return self.act("cancel", id, **fields)

    def replace(self, id, **fields):
        return self.act("replace", id, **fields)

    def quote(self, bid, ask, size=1000):
        return self.send("quote", bid=bid, bid_size=size, ask=ask, ask_size=size)

    def prints(self, *prices, quantity=100, **fields):
        return [e for p in prices for e in self.send("print", price=p, quantity=quantity, **fields)]

    def book(self):
        return self.send("book")[-1]


def under_todays_rules(start="2026-12-21 09:00", **security):
    pit = Pit(opened=False, start=start, **security)
    pit.set(**TODAY)
    return pit
