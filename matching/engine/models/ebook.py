"""The Electronic Book: Article XXA, as filed in SR-CHX-2004-11."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

from matching.engine import commands, tape
from matching.engine.book import Level, Order
from matching.engine.events import Accepted
from matching.engine.market import CONTROLS, NO_LIMIT, Market, Refusal
from matching.engine.prices import Price

Fill = tuple[Order, int]  # a resting order, and the shares that it gives

CITED = [
    f"XXA {paragraph}"
    for paragraph in (
        *("1", "2(a)", "2(b)", "2(b)(1)", "2(b)(2)", "2(b)(3)", "2(b)(4)", "2(d)", "2(e)", "3(b)"),
        *("3(c)", "3(d)", "4(a)(1)", "4(a)(1).01", "4(a)(2)", "4(b)", "4(c)(4)", "4(d)"),
    )
]

HAS_SPECIALIST = Refusal(
    "not_eligible", "XXA 1", "This security has a specialist, so it is not in the Electronic Book."
)
LIMIT_REQUIRED = Refusal("limit_required", "XXA 2(a)", "The book takes limit orders: give a price.")
ITS_UNLISTED = Refusal("not_supported", "XXA 4(a)(2)", "ITS carries listed securities only.")


def in_turn(queue: Iterable[Fill], shares: int) -> Iterator[Fill]:
    """Take this many shares from a queue of orders and what each has to give."""
    for resting, size in queue:
        if shares <= 0:
            return
        yield resting, min(shares, size)
        shares -= size


def counterparts(general: str, own: dict[str, str]) -> dict[str, str]:
    """For another model: its paragraphs, and its general rule wherever its filing prints none."""
    return dict.fromkeys(CITED, general) | own


class ElectronicBook(Market):
    """The other models inherit from it, as their rules do."""

    matching_rule = "XXA 4(c)(1)"
    takes_odd_lots = False

    # Rules 1 and 2: what is eligible

    def configure(self, security: commands.Security) -> None:
        super().configure(security)
        self.round_lot = 1 if self.takes_odd_lots else security.round_lot
        self.has_left = security.model == "ebook" and security.specialist is not None
        if self.has_left:
            self.cancel_all("not_eligible", "XXA 1")

    def refusal(self, entry: commands.Entry) -> Refusal | None:
        if self.has_left:
            return HAS_SPECIALIST
        return (
            self.hours_refusal()
            or self.conditions_refusal(entry)
            or self.terms_refusal(entry.quantity, entry.price)
        )

    def conditions_refusal(self, entry: commands.Entry) -> Refusal | None:
        """Rule 2(b) lists the conditions that an order may carry; there are no others."""
        if isinstance(entry, commands.Order):
            condition = self.unknown_condition(entry)
            return self.not_supported("XXA 2(b)", condition) if condition else None
        match entry:
            case commands.Cross() if entry.kind not in ("plain", "size"):
                condition = f"a {entry.kind} cross"
            case commands.Cross() if entry.yield_side or entry.yield_undisplayed:
                condition = "a cross that yields"
            case commands.Commitment() if not self.listed:
                return ITS_UNLISTED
            case _:
                return None
        return self.not_supported("XXA 2(b)", condition)

    def unknown_condition(self, order: commands.Order, *known: str) -> str:
        if order.tif not in ("day", "ioc", "fok"):
            return f"time in force {order.tif}"
        if order.display is not None and "display" not in known:
            return "a display size"
        if (order.account_type or order.oles) and "account_type" not in known:
            return "an account type or the odd-lot service"
        if order.preferred and "preferred" not in known:
            return "a preferred member"
        if order.route not in ("max", "telephone") and "route" not in known:
            return "orders from a specialist's post"
        return ""

    def not_supported(self, rule: str, condition: str) -> Refusal | None:
        if not condition:
            return None
        return Refusal("not_supported", rule, f"{self.symbol} does not take {condition}.")

    def terms_refusal(self, quantity: int, price: Price | None) -> Refusal | None:
        lot = self.round_lot
        if quantity % lot:
            detail = f"{quantity:,} shares is not a multiple of the round lot, {lot:,}."
            return Refusal("not_round_lot", "XXA 2(a)", detail)
        if price is None:
            return LIMIT_REQUIRED
        increment = self.session.rules.increment(price)
        if price % increment:
            detail = f"${price} is not a multiple of the increment, ${increment}."
            return Refusal("bad_increment", "XXA 2(a)", detail)
        return None

    def enter(self, entry: commands.Entry) -> None:
        if isinstance(entry, commands.Order):
            rule = "XXA 4(a)(2)" if entry.route == "telephone" else "XXA 2(a)"
            order = self.accept(entry, entry.side, rule, entry.capacity == "agency")
            self.arrive(self.adapt(order, entry), entry.tif)
        elif isinstance(entry, commands.Cross):
            self.cross(entry)
        elif isinstance(entry, commands.Commitment):
            self.commit(self.accept(entry, entry.side, "XXA 4(a)(2)"))

    def accept(self, entry: commands.Entry, side: str, rule: str, agency: bool = False) -> Order:
        member, id, quantity, price = entry.member, entry.id, entry.quantity, entry.price
        session, rule = self.session, self.citations.get(rule, rule)
        session.events.append(
            Accepted(session.seq, self.symbol, rule, member, id, side, quantity, price)
        )
        price = price or NO_LIMIT
        return Order(member, id, side, agency, price, price, quantity, quantity)

    def adapt(self, order: Order, entry: commands.Order) -> Order:
        """For a model whose orders carry more."""
        return order

    # Rule 4(c): matching

    def arrive(self, order: Order, tif: str = "day") -> None:
        if order.side == "sell_short" and not self.reprice(order):
            return
        if tif != "day" or self.meets_book(order):
            self.match(order, tif)
            if not order.open:
                return
        if self.away.is_locked_by(order.side == "buy", order.price) and self.protected:
            self.cancel_rest(order, "locks_market", "XXA 2(d)")
        else:
            self.book.add(order)

    def match(self, order: Order, tif: str) -> None:
        """Trade with the book, and cancel whatever is left that may not go on to rest."""
        fills, met_itself = self.short_of_itself(order, self.find_fills(order))
        if tif == "fok" and sum(shares for _, shares in fills) < order.open:
            return self.cancel_rest(order, "fok", "XXA 2(b)(2)")
        self.execute(order, fills, self.matching_rule)
        if not order.open:
            return
        if met_itself:
            return self.cancel_rest(order, "self_trade", CONTROLS)
        if tif == "ioc":
            return self.cancel_rest(order, "ioc", "XXA 2(b)(1)")
        if self.reprice(order) and self.meets_book(order):  # a short's own fills move the floor
            self.cancel_blocked(order)

    def short_of_itself(self, order: Order, fills: list[Fill]) -> tuple[list[Fill], bool]:
        """The fills that a firm's wish not to trade with itself leaves, and whether it cut any."""
        if not self.avoids_itself(order.member):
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
        last_sale = self.last_sale if self.is_tested(order) else None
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

    def commit(self, order: Order) -> None:
        """Rule 4(c)(3): an ITS commitment trades at our best price alone, and never rests."""
        if not self.reprice(order):
            return
        best = self.book.contra_side(order).best
        if best and (order.limit > best.price if order.buying else order.limit < best.price):
            return self.cancel_rest(order, "its_through_bbo", "XXA 4(c)(3)")
        if best and order.price == best.price:
            if not self.away.contains(best.price):
                return self.cancel_rest(order, "trade_through", "XXA 4(c)(3)")
            fills, met_itself = self.find_fills(order), False
            if self.session.corrections.self_trade_stops_all:
                fills, met_itself = self.short_of_itself(order, fills)
            self.execute(order, fills, "XXA 4(c)(3)")
            if met_itself:
                return self.cancel_rest(order, "self_trade", CONTROLS)
        if order.open:
            self.cancel_rest(order, "its_remainder", "XXA 4(c)(3)")

    # Rule 4(d): crosses

    def cross(self, cross: commands.Cross) -> None:
        definition = "XXA 2(b)(4)" if cross.kind == "size" else "XXA 2(b)(3)"
        order = self.accept(cross, "cross", definition)
        if self.may_cross(cross, order.price):
            self.trade("XXA 4(d)", order.price, order.quantity, order, order)
        else:
            self.cancel_rest(order, "cross_conditions", "XXA 4(d)")

    def may_cross(self, cross: commands.Cross, price: Price) -> bool:
        short = cross.short and self.tick_test
        if short and not (self.last_sale and self.last_sale.permits_short(price)):
            return False
        if not self.away.contains(price):
            return False
        if cross.kind == "plain":
            return self.book.bbo().strictly_contains(price)
        return (
            cross.quantity >= self.session.rules.cross_with_size_minimum
            and self.book.bbo().contains(price)
            and cross.quantity > self.book.size_at(price)
            and not cross.own_account
        )
