"""A lively market. It is an ordinary REST client: a feed, two market makers and a taker."""

import logging
import random
import secrets
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from datetime import time as clock_time
from http.client import HTTPException
from typing import Any

from chxoffice.core import calendar, clock, closures
from chxoffice.demo.seed import SECURITIES, SERIES, Accounts
from chxoffice.rulebook import versions
from matching.engine.prices import DOLLAR, Price
from matching.files.client import Client

logger = logging.getLogger(__name__)

MAKERS = {"sima": (2, 3, 5, 8), "simb": (2, 4, 6, 7)}  # cents from the middle
AWAY_CENTS = 3
OPENING = clock_time(8, 30)
NIGHT_SECONDS = 60  # how long a closed market is left on show
SQUEEZED = "ZED"  # where there are price bands, it runs up to one each morning,
SQUEEZE = timedelta(seconds=20), timedelta(seconds=90)  # between these times after the opening


def dollars(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02}"


def morning(day: date) -> datetime:
    """In time to see orders gather for an opening auction."""
    return calendar.at(day, OPENING) - timedelta(seconds=35)


class Simulator:
    def __init__(self, url: str, accounts: Accounts) -> None:
        self.url, self.accounts = url, accounts
        self.middles = {symbol: cents for symbol, (_, _, cents) in (SECURITIES | SERIES).items()}
        self.anchors = dict(self.middles)
        self.listed: dict[str, dict[str, Any]] = {}
        self.models: dict[str, str] = {}
        self.after_opening: Callable[[], None] | None = None
        self.queued = 0
        self.open_seen_at: float | None = None

    def step(self) -> None:
        """One round of activity. A failure is left for the next round: the server may be busy."""
        try:
            route = f"securities/?symbols={','.join(self.middles)}"
            listed = self.call("feed", "GET", route)["results"]
            self.listed = {row["symbol"]: row for row in listed}
            status = {row["symbol"]: row["status"] for row in listed}
            self.models = {row["symbol"]: row["model"] for row in listed}
            if set(status.values()) == {"closed"}:
                self.skip_night()
                return
            self.open_seen_at = time.monotonic()
            since = clock.now() - calendar.at(clock.today(), OPENING)
            live = ("open", "not_open") if since >= timedelta() else ("open",)
            symbols = [s for s in status if status[s] in live or self.listed[s]["gathering"]]
            self.squeeze(since)
            self.send("feed", [c for s in symbols for c in self.away_market(s, status[s])])
            for maker in MAKERS:
                self.make_markets(maker, symbols)
            self.queued = len(self.call("simc", "GET", "orders/?status=queued")["results"])
            self.send("simc", [self.take(symbol) for symbol in symbols if random.random() < 0.5])
            if self.after_opening and since > timedelta(seconds=3):
                deed, self.after_opening = self.after_opening, None
                deed()
        except (OSError, HTTPException) as error:
            logger.warning("The simulation missed a round: %s", error)

    def skip_night(self) -> None:
        if self.open_seen_at is None or time.monotonic() > self.open_seen_at + NIGHT_SECONDS:
            day = closures.calendar().next_trading_day(clock.today())
            has_auctions = versions.parameters(day)["opening"] == "auction"
            at = morning(day) if has_auctions else calendar.at(day, OPENING)
            self.call("operator", "PUT", "sandbox/clock/", {"now": at.isoformat()})
            self.open_seen_at = time.monotonic()
            self.step()

    def upper_band(self, symbol: str) -> int | None:
        band = self.listed[symbol]["upper_band"]
        return Price.parse(band) * 100 // DOLLAR if band else None

    def squeeze(self, since_opening: timedelta) -> None:
        """A rumour lifts it above its band, and is forgotten in the pause."""
        usual = SECURITIES[SQUEEZED][2]
        band, is_open = self.upper_band(SQUEEZED), self.listed[SQUEEZED]["status"] == "open"
        if band and is_open and SQUEEZE[0] <= since_opening < SQUEEZE[1]:
            self.anchors[SQUEEZED] = self.middles[SQUEEZED] = band + 50
        elif self.anchors[SQUEEZED] != usual:
            self.anchors[SQUEEZED] = self.middles[SQUEEZED] = usual

    def away_market(self, symbol: str, status: str) -> list[dict[str, Any]]:
        """A random walk that stays within 2% of its anchor."""
        anchor = self.anchors[symbol]
        middle = self.middles[symbol] + random.choice((-1, 0, 0, 0, 1))
        middle = self.middles[symbol] = max(anchor * 98 // 100, min(anchor * 102 // 100, middle))
        highest = self.upper_band(symbol) or middle  # the other markets keep to the bands too
        bid = min(middle - AWAY_CENTS, highest)
        quote = {"bid": dollars(bid), "ask": dollars(middle + AWAY_CENTS)}
        sent = [{"type": "quote", "symbol": symbol, "bid_size": 1000, "ask_size": 1000, **quote}]
        if middle > highest or self.listed[symbol]["gathering"]:
            return sent
        # An opening of three prints gives the day a range, without which SuperMAX would queue all.
        prints = (-5, 5, 0) if status == "not_open" else (0,) if random.random() < 0.1 else ()
        for cents in prints:
            sale = {"price": dollars(middle + cents), "quantity": 100}
            sent.append({"type": "print", "symbol": symbol, **sale})
        return sent

    def make_markets(self, maker: str, symbols: list[str]) -> None:
        """Add what is missing from the ladder, and only then cancel what has fallen off it."""
        wanted = {
            (symbol, side, dollars(self.middles[symbol] + sign * cents))
            for symbol in symbols
            for side, sign in (("buy", -1), ("sell", 1))
            for cents in MAKERS[maker]
        }
        resting = self.call(maker, "GET", "orders/?status=open&limit=500")["results"]
        have = {(order["symbol"], order["side"], order["price"]): order for order in resting}
        adds = [
            self.order(*key, lots=random.randint(2, 15)) for key in sorted(wanted - have.keys())
        ]
        cancels = [
            {"type": "cancel", "symbol": order["symbol"], "id": order["id"]}
            for key, order in have.items()
            if key not in wanted and order["symbol"] in symbols
        ]
        self.send(maker, adds + cancels)

    def take(self, symbol: str) -> dict[str, Any]:
        side, sign = random.choice((("buy", 1), ("sell", -1)))
        # Now and then it is in a hurry, and would pay more than the other markets ask.
        cents, lots = (8, 50) if random.random() < 0.3 else (AWAY_CENTS, 6)
        price = dollars(self.middles[symbol] + sign * cents)
        order = self.order(symbol, side, price, random.randint(lots // 2, lots)) | {"tif": "ioc"}
        if self.listed[symbol]["gathering"]:
            order |= {"tif": "day", "quantity": 100 * random.randint(1, 4), "display": None}
        elif self.models[symbol] == "specialist":  # a customer; what is not guaranteed is queued
            waits = self.queued < 4
            order |= {"account_type": "I", "price": None, "tif": "day" if waits else "ioc"}
        elif self.models[symbol] == "dpm":
            order |= {"capacity": "agency", "preferred": random.choice([None, "SIMA", "SIMB"])}
        return order

    def order(self, symbol: str, side: str, price: str, lots: int) -> dict[str, Any]:
        terms = {"symbol": symbol, "side": side, "price": price, "quantity": 100 * lots}
        if self.models[symbol] == "specialist":
            terms["account_type"] = "P"
        elif self.models[symbol] == "dpm":
            terms["quantity"] = 5 * lots
        elif self.models[symbol] == "matching_system" and lots > 8:
            terms["display"] = 200
        return {"type": "order", "id": secrets.token_hex(5), **terms}

    def send(self, account: str, commands: list[dict[str, Any]]) -> None:
        if commands:
            self.call(account, "POST", "batch/", commands)

    def call(self, account: str, method: str, route: str, body: object = None) -> Any:
        return Client(self.url, self.accounts[account]["token"], attempts=1).call(
            method, route, body
        )
