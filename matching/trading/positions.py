"""What a member bought and sold in a day, with each trade as it now stands."""

from datetime import date, time

from django.db.models import Q, Sum
from msgspec import Struct

from chxoffice.core import calendar, clock
from matching.engine.commands import Terms
from matching.engine.prices import Price
from matching.trading.models import Correction, Trade
from matching.trading.money import Money


class Position(Struct):
    symbol: str
    bought: int = 0
    sold: int = 0
    cash: Price = Price(0)

    @property
    def net(self) -> int:
        return self.bought - self.sold


def of(member: str, day: date) -> list[Position]:
    if day > clock.today():
        return []
    trades = Trade.objects.filter(at__range=(calendar.at(day), calendar.at(day, time.max)))
    trades = trades.filter(Q(buyer=member) | Q(seller=member))
    corrected = Correction.objects.filter(day=day).values("trade")
    sums = trades.exclude(pk__in=corrected).values_list("buyer", "seller", "security", "price")
    rows = [
        (b, s, Terms("executed", symbol, price, int(shares)))
        for b, s, symbol, price, shares in sums.annotate(Sum("quantity"))
    ]
    changed = trades.filter(pk__in=corrected).prefetch_related("corrections")
    rows += [(trade.buyer_id, trade.seller_id, trade.current) for trade in changed]

    money, held = Money(), dict[str, Position]()
    for buyer, seller, terms in rows:
        if terms.volume:
            position = held.setdefault(terms.symbol, Position(terms.symbol))
            position.bought += terms.volume * (buyer == member)
            position.sold += terms.volume * (seller == member)
            sign = (seller == member) - (buyer == member)
            position.cash = Price(position.cash + sign * money.value(terms, day))
    return [held[symbol] for symbol in sorted(held)]
