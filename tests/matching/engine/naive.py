"""The Electronic Book as one list, sorted and searched whenever it is needed.

It shares no code with the engine, and is slow enough to be plainly right. Prices are cents.
"""

import copy
from types import SimpleNamespace

from tests.matching.engine.streams import dollars


def cents(text):
    return int(text.replace(".", ""))


class NaiveBook:
    def __init__(self, listed):
        self.listed = listed
        self.resting, self.sales = [], []
        self.bid, self.ask = 0, 10**9
        self.halted = False

    def send(self, command):
        self.said = []
        getattr(self, f"on_{command['type']}")(SimpleNamespace(**command))
        while not self.halted:
            stale = [o for o in self.ranked(buying=False) if self.works_at(o) != o.price]
            if not stale:
                break
            self.resting.remove(stale[0])
            self.arrive(stale[0], "day")
        return self.said

    def ranked(self, buying):
        side = [order for order in self.resting if (order.side == "buy") == buying]
        return sorted(side, key=lambda order: -order.price if buying else order.price)

    def floor(self):
        earlier = [price for price in self.sales if price != self.sales[-1]]
        return self.sales[-1] + (0 if earlier and earlier[-1] < self.sales[-1] else 1)

    def works_at(self, order):
        if order.side != "sell_short" or not self.listed:
            return order.limit
        return max(order.limit, self.floor()) if self.sales else None

    def best_reached(self, order):
        buying = order.side == "buy"
        for other in self.ranked(not buying)[:1]:
            if other.price <= order.price if buying else other.price >= order.price:
                return other

    def cancel(self, order, reason):
        self.said.append(f"cancelled {order.id} {order.open} {reason}")

    def match(self, order):
        while order.open and (other := self.best_reached(order)):
            if self.listed and not self.bid <= other.price <= self.ask:
                break
            shares = min(order.open, other.open)
            buy, sell = (order, other) if order.side == "buy" else (other, order)
            self.said.append(f"trade {shares}@{dollars(other.price)} {buy.id}/{sell.id}")
            self.sales.append(other.price)
            order.open -= shares
            other.open -= shares
            if not other.open:
                self.resting.remove(other)
            order.price = self.works_at(order)

    def arrive(self, order, tif):
        order.price = self.works_at(order)
        if order.price is None:
            return self.cancel(order, "no_last_sale")
        if tif == "fok":
            trial = copy.copy(order)
            copy.deepcopy(self).match(trial)
            if trial.open:
                return self.cancel(order, "fok")
        self.match(order)
        locks = order.price >= self.ask if order.side == "buy" else order.price <= self.bid
        if not order.open:
            return
        if tif == "ioc":
            self.cancel(order, "ioc")
        elif self.best_reached(order):
            self.cancel(order, "trade_through")
        elif self.listed and locks:
            self.cancel(order, "locks_market")
        else:
            self.resting.append(order)

    def admit(self, command):
        if self.halted:
            self.said.append(f"rejected {command.id} halted")
            return False
        command.limit = command.price = cents(command.price)
        command.open = command.quantity
        return True

    def find(self, command):
        for order in self.resting:
            if order.id == command.id:
                return order
        self.said.append(f"rejected {command.id} unknown_order")

    def on_order(self, order):
        if self.admit(order):
            self.arrive(order, getattr(order, "tif", "day"))

    def on_cross(self, cross):
        if not self.admit(cross):
            return
        inside = self.bid <= cross.price <= self.ask and all(
            o.price < cross.price if o.side == "buy" else o.price > cross.price
            for o in self.resting
        )
        barred = cross.short and self.listed and (not self.sales or cross.price < self.floor())
        if barred or not inside:
            return self.cancel(cross, "cross_conditions")
        self.said.append(f"trade {cross.quantity}@{dollars(cross.price)} {cross.id}/{cross.id}")
        self.sales.append(cross.price)

    def on_its(self, order):
        if not self.halted and not self.listed:
            return self.said.append(f"rejected {order.id} not_supported")
        if not self.admit(order):
            return
        best = self.best_reached(order)
        if best and best.price != order.price:
            return self.cancel(order, "its_through_bbo")
        if best and not self.bid <= best.price <= self.ask:
            return self.cancel(order, "trade_through")
        self.match(order)
        if order.open:
            self.cancel(order, "its_remainder")

    def on_cancel(self, command):
        if order := self.find(command):
            self.resting.remove(order)
            self.cancel(order, "requested")

    def on_replace(self, command):
        if not (order := self.find(command)):
            return
        if self.halted:
            return self.said.append(f"rejected {order.id} halted")
        filled = order.quantity - order.open
        if command.quantity <= filled:
            return self.on_cancel(command)
        limit = cents(command.price) if hasattr(command, "price") else order.limit
        anew = limit != order.limit or command.quantity > order.quantity
        order.quantity, order.open, order.limit = command.quantity, command.quantity - filled, limit
        self.said.append(f"replaced {order.id}")
        if anew:
            self.resting.remove(order)
            self.arrive(order, "day")

    def on_quote(self, quote):
        self.bid, self.ask = cents(quote.bid), cents(quote.ask)

    def on_print(self, sale):
        self.sales.append(cents(sale.price))

    def on_halt(self, _):
        self.halted = True

    def on_resume(self, _):
        self.halted = False
