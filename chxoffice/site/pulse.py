"""How the market is doing right now, in a few cheap queries."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Count, Max, Sum

from chxoffice.core import calendar, clock, closures
from chxoffice.core.roles import Role
from chxoffice.members.models import User
from matching.engine.rules.hours import Hours
from matching.engine.session import Session
from matching.journal import daily_parameters, engine_inputs
from matching.journal.models import Record
from matching.securities.models import MarketState
from matching.trading.models import Correction, Order, Trade

LOOKED_BACK = 20_000  # commands, for the feed's last
QUIET = timedelta(minutes=1)  # after which a feed's age is shown as a fault, while anything is open


class Feed(NamedTuple):
    heard_at: datetime | None
    is_bound: bool = False  # it has been silent since then at least


class Pulse:
    def __init__(self, now: datetime) -> None:
        self.now, self.today = now, clock.date_of(now)
        days, midnight = closures.calendar(), calendar.at(self.today)
        session = Session(daily_parameters.engine_parameters(self.today), [Hours])
        session.day = engine_inputs.day_command(days, self.today)
        self.closes_at = session.rule(Hours).closes_at()
        self.needs_feed = session.rules.opening != "auction"
        self.next_day = days.next_trading_day(self.today)
        states = MarketState.objects.values_list("status").annotate(Count("pk"))
        self.securities: dict[str, int] = dict(states.order_by("-status"))

        trades = Trade.objects.filter(at__gte=midnight)
        traded = trades.aggregate(count=Count("pk"), shares=Sum("quantity", default=0))
        corrected = Correction.objects.filter(day=self.today).aggregate(
            shares=Sum("volume", default=0) - Sum("former_volume", default=0)
        )
        self.trades, self.volume = traded["count"], traded["shares"] + corrected["shares"]

        rejected = Order.objects.filter(status="rejected", day=self.today)
        reasons = rejected.values_list("reason").annotate(count=Count("pk"))
        self.reasons: list[tuple[str, int]] = list(reasons.order_by("-count", "reason"))
        self.rejections = sum(count for _, count in self.reasons)
        self.feed = _feed()

    @property
    def state(self) -> str:
        if self.now >= self.closes_at:
            return "closed"
        if self.securities.get("open"):
            return "open"
        return (
            "halted"
            if self.securities.get("halted") and not self.securities.get("not_open")
            else "not_open"
        )

    @property
    def feed_is_late(self) -> bool:
        heard_at = self.feed.heard_at
        return self.state == "open" and (
            self.now - heard_at > QUIET if heard_at else self.needs_feed
        )


def _feed() -> Feed:
    feeds = [user.pk for user in User.objects.filter(member=None) if user.has_role(Role.FEED)]
    first = (Record.objects.aggregate(last=Max("pk"))["last"] or 0) - LOOKED_BACK
    recent = Record.objects.filter(pk__gt=first).values_list("received_at", flat=True)
    if heard_at := recent.filter(actor__in=feeds).order_by("-pk").first():
        return Feed(heard_at)
    return Feed(recent.order_by("pk").first(), True) if first > 0 else Feed(None)
