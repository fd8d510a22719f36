"""Bands, pauses, restrictions and auctions as they were, for evidence and for charts."""

from datetime import datetime, timedelta

from chxoffice.core import calendar, clock
from chxoffice.ui import charts
from matching.engine.prices import Price
from matching.securities.models import Security
from matching.trading.models import Mark, Trade

DOTS = {
    "auction": ("Auction", "buy"),
    "paused": ("Paused", "sell"),
    "restricted": ("Short sales restricted", "ring"),
}


def bands_at(trade: Trade) -> Mark | None:
    """Those in force as it executed."""
    bands = Mark.objects.filter(security=trade.security_id, kind="bands", after_trade__lt=trade.pk)
    band = bands.filter(at__range=(calendar.at(trade.day), trade.at)).order_by("at", "pk").last()
    return band if band and band.lower else None


def band_lines(symbol: str, starts: datetime, ends: datetime) -> list[charts.Series]:
    """For part of a day. None, if there were no bands."""
    bands = Mark.objects.filter(security=symbol, kind="bands").order_by("at", "pk")
    first = bands.filter(at__range=(calendar.at(clock.date_of(starts)), starts)).last()
    rows = [*filter(None, [first]), *bands.filter(at__gt=starts, at__lte=ends)]
    if not any(row.lower for row in rows):
        return []
    return [
        (f"{name.title()} band", "band", [(max(r.at, starts), getattr(r, name)) for r in rows])
        for name in ("upper", "lower")
    ]


def chart(security: Security, tape: list[Trade]) -> charts.Chart:
    """Of its latest trades, newest first. A dot is at the price of the last of them before it."""
    sales = [(t.at, t.current.price) for t in reversed(tape) if t.current.status != "void"]
    now, state = clock.now(), getattr(security, "state", None)
    starts = sales[0][0] if sales else now
    marks = list(Mark.objects.filter(security=security, kind__in=DOTS, at__gte=starts))
    dots: list[charts.Series] = []
    for kind, (name, style) in DOTS.items() if sales else ():
        times = [mark.at for mark in marks if mark.kind == kind]
        points = [(at, [price for sold, price in sales if sold <= at][-1]) for at in times]
        dots += [(name, style, points)] if points else []
    if state and state.indicative_price:
        dots.append(("Indicative price", "ink", [(now, state.indicative_price)]))
    bands = band_lines(security.pk, starts, now)
    period = (starts, max(now, starts + timedelta(minutes=1))) if bands or dots else None
    lines = [("Trades", "accent", sales), *bands]
    return charts.Chart(lines, dots, label=lambda value: str(Price(value)), period=period)
