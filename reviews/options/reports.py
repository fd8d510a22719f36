"""Two reports that are measured from the journal."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import Any

from chxoffice.core import calendar, clock
from chxoffice.ui.downloads import Table
from matching.analysis import quoting
from matching.engine import commands, events
from matching.engine.exchange import Exchange
from matching.files.reports import MOST_REPLAYED_DAYS, Scope, report
from matching.journal import history
from matching.journal.models import Partition, Record
from matching.securities.models import Security
from reviews.cases.periods import Periods
from reviews.options.models import Appointment


@report("option-duties", "Options quoting duties", for_members=True, most_days=MOST_REPLAYED_DAYS)
def duties(scope: Scope) -> Table:
    """For each appointment, the share of its class's open series that it quoted continuously."""
    day, rules = scope.day, Periods.on(scope.day)
    held = Appointment.objects.exclude(ends__lt=calendar.at(day)).select_related("option_class")
    held = held.filter(starts__lt=calendar.at(day + timedelta(days=1)))
    appointments = list(held.filter(member=scope.member) if scope.member else held)
    series = {a.pk: list(a.option_class.series()) for a in appointments}
    pairs = defaultdict(set)
    for appointment in appointments:
        for security in series[appointment.pk]:
            pairs[security.partition_id].add((appointment.member_id, security.pk))
    measured: dict[quoting.Pair, quoting.Quoting] = {}
    for partition, own in pairs.items():
        measured |= quoting.measure(partition, day, own, clock.now())

    rows = []
    for a in appointments:
        term = [(quoting.of_day(a.starts, day), quoting.of_day(a.ends or clock.now(), day))]
        records = [measured[a.member_id, security.pk].within(term) for security in series[a.pk]]
        if owed := [record for record in records if record.owed]:
            test = rules.quoting_grace_seconds, rules.quoting_minimum_percent
            quoted = sum(record.met > 0 and not record.falls_short(*test) for record in owed)
            share, required = 100 * quoted // len(owed), getattr(rules.option_duties, a.role)
            who = a.option_class_id, a.member_id, a.get_role_display()
            rows.append((day, *who, len(owed), quoted, share, required, share >= required, a.rule))
    counts = ["series", "quoted", "percent", "required", "met"]
    return ["date", "class", "member", "role", *counts, "rule"], rows


@report("tip-offs", "Quotes that join ahead of preferred orders", most_days=MOST_REPLAYED_DAYS)
def tip_offs(scope: Scope) -> Table:
    """A preferred member's quote that joined the best price just before the order (CBOE 4.18)."""
    window = timedelta(seconds=Periods.on(scope.day).tip_off_seconds)
    series = Security.objects.filter(model=Security.Model.DPM)
    found: list[dict[str, Any]] = []
    for partition in Partition.ids():
        symbols = list(series.filter(partition=partition).values_list("pk", flat=True))
        found += _joins(partition, scope.day, symbols, window)
    header = [
        "at",
        "symbol",
        "sender",
        "order",
        "preferred",
        "quote",
        "price",
        "ms_before",
        "faded",
    ]
    kept = [row for row in found if scope.member in (None, row["sender"], row["preferred"])]
    return header, [[row[name] for name in header] for row in sorted(kept, key=lambda r: r["at"])]


def _joins(
    partition: int, day: date, symbols: list[str], window: timedelta
) -> list[dict[str, Any]]:
    arrived: dict[tuple[str, str], datetime] = {}  # when each resting order took its place
    watched: dict[tuple[str, str], dict[str, Any]] = {}
    rows = []

    def look(record: Record, exchange: Exchange) -> None:
        order = record.command() if record.type == "order" else None
        if not (isinstance(order, commands.Order) and order.preferred and order.price and order.at):
            return
        market, buying = exchange.markets[order.symbol], order.side == "buy"
        best = (market.book.asks if buying else market.book.bids).best
        if not (
            best
            and market.away.contains(best.price)
            and market.book.bbo().is_locked_by(buying, order.price)
        ):
            return
        own = [
            quote for quote in best.orders if quote.member == order.preferred and not quote.agency
        ]
        if own and (age := order.at - arrived[order.preferred, own[0].id]) <= window:
            who = {"sender": order.member, "order": order.id, "preferred": order.preferred}
            quote = {
                "quote": own[0].id,
                "price": best.price,
                "ms_before": age // timedelta(milliseconds=1),
            }
            rows.append({"at": order.at, "symbol": order.symbol, **who, **quote, "faded": False})
            watched[order.preferred, own[0].id] = rows[-1]

    for _, command, exchange in history.follow(
        partition, history.span(partition, day), symbols, look
    ):
        now = exchange.session.now
        for event in exchange.session.events:
            if isinstance(event, events.OrderEvent):
                name = event.member, event.id
                if not getattr(event, "kept_place", False):
                    arrived[name] = now
                withdrawn = isinstance(
                    command, commands.Cancel | commands.Replace | commands.CancelAll
                )
                if withdrawn and name in watched and now - watched[name]["at"] <= window:
                    watched[name]["faded"] = True
    return rows
