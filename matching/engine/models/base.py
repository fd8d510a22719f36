"""What the models share: checking an entry against what they take, and matching by price."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

from matching.engine import commands, kinds, order_types, tape
from matching.engine.book import Level, Order
from matching.engine.events import Accepted, Repriced
from matching.engine.market import NO_LIMIT, Market
from matching.engine.prices import Price
from matching.engine.rule import Refusal
from matching.engine.rules import market_orders, post_only, short_sales
from matching.engine.rules.controls import CONTROLS, Controls
from matching.engine.rules.opening import Opening
from matching.engine.rules.references import References
from matching.engine.session import Session

Fill = tuple[Order, int]  # a resting order, and the shares that it gives

SHARED = [  # the paragraphs that shared code cites
    f"XXA {paragraph}"
    for paragraph in (
        *("1", "2(a)", "2(b)", "2(d)", "2(e)", "3(b)", "3(c)", "3(d)"),
        *("4(a)(1)", "4(a)(1).01", "4(b)", "4(c)(4)", "4(d)"),
    )
]
LIMIT_REQUIRED = Refusal("limit_required", "XXA 2(a)", "The book takes limit orders: give a price.")


def in_turn(queue: Iterable[Fill], shares: int) -> Iterator[Fill]:
    """Take this many shares from a queue of orders and what each has to give."""
    for resting, size in queue:
        if shares <= 0:
            return
        yield resting, min(shares, size)
        shares -= size


def counterparts(general: str, own: dict[str, str]) -> dict[str, str]:
    """A model's own paragraphs, and its general rule wherever its filing prints none."""
    return dict.fromkeys(SHARED, general) | own


def not_round_lot(quantity: int, lot: int) -> Refusal:
    detail = f"{quantity:,} shares is not a multiple of the round lot, {lot:,}."
    return Refusal("not_round_lot", "XXA 2(a)", detail)


def _lacks_price(entry: commands.Entry) -> bool:
    return entry.price is None and getattr(entry, "kind", "") != "midpoint"


class Model(Market):
    matching_rule = "XXA 4(c)(1)"
    conditions_rule = "XXA 2(b)"  # it lists what the model takes, so it refuses anything else

    def __init__(self, session: Session, security: commands.Security) -> None:
        self.controls = session.rule(Controls)
        super().__init__(session, security)

    def configure(self, security: commands.Security) -> None:
        super().configure(security)
        self.round_lot = 1 if kinds.ODD_LOTS in self.takes else security.round_lot

    @property
    def opened(self) -> bool:
        if self.has_auctions:
            return not self.in_call
        return self.session.rule(Opening).has_opened(self)

    # What is eligible

    def refusal(self, entry: commands.Entry) -> Refusal | None:
        return (
            (self.barrier and self.barrier_to(entry))
            or self.conditions_refusal(entry)
            or self.terms_refusal(entry.quantity, entry.price)
        )

    def barrier_to(self, entry: commands.Entry) -> Refusal | None:
        rests = self.is_gathering and isinstance(entry, commands.Order) and entry.tif == "day"
        return None if rests else self.barrier

    def conditions_refusal(self, entry: commands.Entry) -> Refusal | None:
        """For the first thing about an entry that the model does not take."""
        takes, gone = self.takes, self.session.repealed
        if not isinstance(entry, commands.Order):
            if (kind := self._other_entry(entry)) is None and _lacks_price(entry):
                return order_types.refusal(gone, entry) or self._unpriced_refusal(entry)
        elif entry.tif != "day" and kinds.TIMES_IN_FORCE.get(entry.tif) not in takes:
            kind = f"time in force {entry.tif}"
        elif entry.display is not None and kinds.DISPLAY not in takes:
            kind = kinds.DISPLAY
        elif (entry.account_type or entry.oles) and kinds.ACCOUNT_TYPES not in takes:
            kind = kinds.ACCOUNT_TYPES
        elif entry.preferred and kinds.PREFERENCE not in takes:
            kind = kinds.PREFERENCE
        elif entry.post_only and (refusal := post_only.refusal(self, entry)):
            return refusal
        elif (kind := kinds.ROUTES[entry.route]) in takes:
            return order_types.refusal(gone, entry) if gone else None
        return self.not_supported(self.conditions_rule, kind) or order_types.refusal(gone, entry)

    def _other_entry(self, entry: commands.Entry) -> str | None:
        """What it does not take about a cross or a commitment, if anything."""
        if kinds.PLAIN_CROSS not in self.takes and kinds.COMMITMENTS not in self.takes:
            return "crosses or ITS commitments"
        if not isinstance(entry, commands.Cross):
            return None if kinds.COMMITMENTS in self.takes else kinds.COMMITMENTS
        if (kind := kinds.CROSSES[entry.kind]) not in self.takes:
            return kind
        if kind == kinds.MIDPOINT_CROSS and entry.price:
            return f"{kind} with a price"
        if kind == kinds.YIELD_CROSS:
            return None if entry.yield_side else f"{kind} that names no side"
        if entry.yield_side or entry.yield_undisplayed:
            return f"{kind if kinds.YIELD_CROSS in self.takes else 'a cross'} that yields"
        return None

    def _unpriced_refusal(self, entry: commands.Entry) -> Refusal:
        """Only an order can be a market order."""
        odd = entry.quantity % self.round_lot
        return not_round_lot(entry.quantity, self.round_lot) if odd else LIMIT_REQUIRED

    def not_supported(self, rule: str, condition: str | None) -> Refusal | None:
        if not condition:
            return None
        return Refusal("not_supported", rule, f"{self.symbol} does not take {condition}.")

    def terms_refusal(self, quantity: int, price: Price | None) -> Refusal | None:
        if quantity % self.round_lot:
            return not_round_lot(quantity, self.round_lot)
        if price is None:
            is_taken = kinds.MARKET_ORDERS in self.takes or market_orders.are_taken(self)
            return None if is_taken else LIMIT_REQUIRED
        increment = self.session.rules.increment(price)
        if price % increment:
            detail = f"${price} is not a multiple of the increment, ${increment}."
            return Refusal("bad_increment", "XXA 2(a)", detail)
        return None

    def worth(self, price: int | None, order: Order | commands.Entry | None = None) -> int:
        side, prices = getattr(order, "side", "buy"), [price]
        if side == "buy":
            best = self.book.asks.best  # an odd lot may be all that there is
            prices.append(None if price else self.nbbo().ask or (best.price if best else None))
        else:
            best = self.book.bids.best  # hidden or not
            prices += [self.away.bid, best.price if best else None]
        if side == "sell_short":
            prices.append(short_sales.floor(self))
        if side == "buy" and not price and self.has_open_book:
            prices.append(market_orders.collar(self, side))
        if self.in_call:
            prices.append(self.session.rule(References).prior_close(self))
        if not self.opened:
            prices.append(self.last_price)
        return max(filter(None, prices), default=0)

    # Entry

    def enter(self, entry: commands.Entry) -> None:
        if isinstance(entry, commands.Order):
            kind = kinds.ROUTES[entry.route]
            order = self.accept(entry, entry.side, kind, entry.capacity == "agency")
            order.post_only = entry.post_only
            self.arrive(order if self.order_type is Order else self.adapt(order, entry), entry.tif)
        elif isinstance(entry, commands.Cross):
            self.cross(entry)
        elif isinstance(entry, commands.Commitment):
            self.commit(self.accept(entry, entry.side, kinds.COMMITMENTS))

    def accept(self, entry: commands.Entry, side: str, rule: str, agency: bool = False) -> Order:
        member, id, quantity, price = entry.member, entry.id, entry.quantity, entry.price
        session, rule = self.session, self.citations.get(rule, rule)
        session.events.append(
            Accepted(session.seq, self.symbol, rule, member, id, side, quantity, price)
        )
        price = price or NO_LIMIT
        return Order(member, id, side, agency, price, price, quantity, quantity)

    def adapt(self, order: Order, entry: commands.Order) -> Order:
        """For a model with an `order_type` of its own."""
        return order

    def cross(self, cross: commands.Cross) -> None:
        raise NotImplementedError("A model that takes crosses says how they trade")

    def cancels_barred(self, cross: Order, price: int, is_short: bool) -> bool:
        for rule in self.session.cross_checks:
            if rule.bars(self, price, is_short):
                self.cancel_rest(cross, "cross_conditions", rule.citation)
                return True
        return False

    def commit(self, order: Order) -> None:
        raise NotImplementedError("A model that takes commitments says how they trade")

    # Matching

    def arrive(self, order: Order, tif: str = "day") -> None:
        if not order.limit and self.has_open_book:
            return self.arrive_at_market(order, tif)
        if order.side in self.session.repricers and not self.reprice(order):
            return
        price, book, away = order.price, self.book, self.away
        if self.in_call:
            return book.add(order)
        # `meets_book` and `is_locked_by`, written out: most orders do neither, and only rest.
        if order.side == "buy":
            meets = book.asks.best is not None and book.asks.best.price <= price
            locks = away.ask is not None and away.ask <= price
        else:
            meets = book.bids.best is not None and book.bids.best.price >= price
            locks = away.bid is not None and away.bid >= price
        if meets or tif != "day":
            self.match(order, tif)
            if not order.open:
                return
            locks = away.is_locked_by(order.side == "buy", order.price)  # it may be repriced
        if locks and self.protected and self.session.rules.lock_protection:
            self.cancel_rest(order, "locks_market", "XXA 2(d)")
        else:
            book.add(order)

    def arrive_at_market(self, order: Order, tif: str) -> None:
        if self.in_call:
            return self.book.add(order)
        order.limit = order.price = market_orders.collar(self, order.side) or NO_LIMIT
        if not order.limit and tif == "fok":
            self.cancel_rest(order, "fok", kinds.FOK)
        elif order.limit and self.reprice(order):
            self.match(order, "fok" if tif == "fok" else "market")
        if order.open:
            self.cancel_rest(order, "market_remainder", market_orders.MARKET_ORDERS)

    def reprice(self, order: Order, rule: str = short_sales.SHORT_SALES) -> bool:
        """`rule` is cited if it goes back to its limit."""
        price, cause = self.bounded(order)
        if price == order.price:
            return True
        if isinstance(price, Refusal):
            self.cancel_rest(order, price.reason, cause)
            return False
        order.price = price
        self.report(Repriced, cause or rule, order, price)
        if self.controls.is_over_value(self, order, price):
            self.cancel_rest(order, "value_limit", CONTROLS)
        return bool(order.open)

    def match(self, order: Order, tif: str) -> None:
        """Trade with the book, and cancel whatever is left that may not go on to rest."""
        found = self.find_fills(order)
        if found and order.post_only:
            return self.cancel_rest(order, "would_take", post_only.POST_ONLY)
        allowed = self.permitted(order, found) if self.session.cutters else found
        fills, met_itself = self.short_of_itself(order, allowed)
        if tif == "fok" and sum(shares for _, shares in fills) < order.open:
            return self.cancel_rest(order, "fok", kinds.FOK)
        self.execute(order, fills, self.matching_rule)
        if not order.open:
            return
        if met_itself:
            return self.cancel_rest(order, "self_trade", CONTROLS)
        if len(allowed) < len(found):
            return self.match(order, tif) if self.reprice(order) else None
        if tif == "ioc":
            return self.cancel_rest(order, "ioc", kinds.IOC)
        # A short sale's own fills move its floor.
        if tif != "market" and self.reprice(order) and self.meets_book(order):
            self.cancel_blocked(order)

    def permitted(self, order: Order, fills: list[Fill]) -> list[Fill]:
        """Those that come before its own sales bring a new bound on it."""
        for rule in self.session.cutters if fills[1:] and self.has_open_book else ():
            fills = fills[: rule.outlasting(self, order, [each.price for each, _ in fills])]
        return fills

    def short_of_itself(self, order: Order, fills: list[Fill]) -> tuple[list[Fill], bool]:
        """The fills that a firm's wish not to trade with itself leaves, and whether it cut any."""
        if not self.controls.avoids_itself(order.member):
            return fills, False
        others = list(takewhile(lambda fill: fill[0].member != order.member, fills))
        return others, len(others) < len(fills)

    def cancel_blocked(self, order: Order) -> None:
        """It reaches an order in the book, and may not trade with it."""
        self.cancel_rest(order, "trade_through", "XXA 4(c)(4)")

    def meets_book(self, order: Order) -> bool:
        if order.side == "buy":
            return (best := self.book.asks.best) is not None and best.price <= order.price
        return (best := self.book.bids.best) is not None and best.price >= order.price

    def find_fills(self, order: Order) -> list[Fill]:
        """What the order may take, in rank. Nothing changes, so a fill-or-kill can look first."""
        fills: list[Fill] = []
        wanted = order.open
        last_sale = self.last_sale if short_sales.is_tested(self, order) else None
        for level in self.book.contra_side(order):
            if not wanted or not order.reaches(level.price):
                break
            if self.protected and not self.away.contains(level.price):
                break
            if last_sale:
                if level.price < last_sale.floor(self.session.rules):
                    break
                last_sale = tape.after(last_sale, level.price)
            shares = min(wanted, level.size)
            fills += self.allocate(order, level, shares)
            wanted -= shares
        return fills

    def allocate(self, order: Order, level: Level, shares: int) -> Iterator[Fill]:
        """Share out one price by time of receipt. Rule 2(c): agency orders get no priority."""
        for resting in level.orders:
            if resting.open >= shares:
                yield resting, shares
                return
            yield resting, resting.open
            shares -= resting.open

    def execute(self, order: Order, fills: list[Fill], rule: str) -> None:
        for resting, shares in fills:
            self.trade_with(order, resting, shares, rule)
            self.book.reduce(resting, shares)

    def trade_with(
        self, order: Order, resting: Order, shares: int, rule: str, **notes: Any
    ) -> None:
        buy, sell = (order, resting) if order.side == "buy" else (resting, order)
        self.trade(rule, resting.price, shares, buy, sell, **notes)
        order.open -= shares
