from collections import defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar

from django.db import models
from django.db.models import Q, QuerySet

from chxoffice.core.models import AppendOnly
from chxoffice.core.roles import OFFICE
from chxoffice.members.models import Member, User
from matching.trading.models import Trade
from matching.trading.story import describe
from reviews.cases import finding
from reviews.cases.models import Case
from reviews.cases.services import spoken
from reviews.erroneous import effects

BRIEF = 20  # trades that a notice lists


class OnTrades:
    """For a case about trades. Each party reads only those that were its own."""

    trades: Any
    security_paths: ClassVar[Sequence[str]] = ("trades__security",)
    trade_paths: ClassVar[Sequence[str]] = ("trades",)
    notices_state_matter = True

    def trades_of(self, member: str | None) -> QuerySet[Trade]:
        trades: QuerySet[Trade] = self.trades.order_by("at", "pk")
        return trades.filter(Q(buyer=member) | Q(seller=member)) if member else trades

    def symbols_for(self, member: str | None) -> list[str]:
        trades = self.trades_of(member).order_by("security_id")
        return list(trades.values_list("security", flat=True).distinct())

    def related(self, member: str | None) -> Q:
        """An appeal from a disruption is among them, because it takes its trades from there."""
        return finding.about_trades(self.trades_of(member).order_by())

    def matter(self, member: str | None) -> list[str]:
        return _lines(list(self.trades_of(member)), Ruling.standing(self.trades_of(member)))

    def brief(self, member: str) -> str:
        first = list(self.trades_of(member)[:BRIEF])
        lines = _lines(first, Ruling.standing(Trade.objects.filter(pk__in=[t.pk for t in first])))
        if len(first) == BRIEF and (more := self.trades_of(member).count() - BRIEF):
            lines.append(f"… and {more:,} more, with their terms in the case's download")
        return "\n".join(lines)


def _lines(trades: list[Trade], standing: dict[int, effects.Marks]) -> list[str]:
    """The terms in force are read from the rulings: the engine may not have heard the latest."""
    return [
        f"Trade {t.pk} at {spoken(t.at)}: {t.buyer_id} bought {t.quantity:,} {t.security_id}"
        f" at ${t.price} from {t.seller_id}."
        f" In force now: {describe(effects.terms(t, [effects.merged(standing[t.pk])]))}."
        for t in trades
    ]


class Disruption(OnTrades, Case):
    """Rule 7(e). It is `previewed` with its trades fixed, then `decided` or `dropped`."""

    staff_roles = OFFICE
    decided_under = "XXA 7(e)"

    trades = models.ManyToManyField(Trade, related_name="disruptions")
    starts = models.DateTimeField()
    ends = models.DateTimeField()
    detected_at = models.DateTimeField()
    ruling = models.JSONField(null=True)

    @property
    def rulings(self) -> list[effects.Effect]:
        return [] if self.ruling is None else [self.ruling]


class Review(OnTrades, Case):
    """Rule 7(b) to (d). One that appeals a disruption decision starts at the subcommittee."""

    staff_roles = OFFICE
    decided_under = "XXA 7(c)"

    trades = models.ManyToManyField(Trade, related_name="reviews")
    requester = models.ForeignKey(Member, models.PROTECT, related_name="+")
    reason = models.TextField()
    received_at = models.DateTimeField()
    channel = models.CharField(max_length=10)
    against = models.ForeignKey(Disruption, models.PROTECT, null=True, related_name="appeals")
    rulings = models.JSONField(default=list)  # the effect after each decision: see `effects`

    class Meta:
        verbose_name = "trade review"

    def papers_for(self, member: str) -> Q:
        """Rule 7(b)(3) and (d): the other side's papers, and on appeal ours, once asked for."""
        allowed = super().papers_for(member)
        asked = self.paper_requests.filter(member=member)
        if asked.exists():
            own = self.trades_of(member)
            allowed |= Q(member__in=own.values("buyer")) | Q(member__in=own.values("seller"))
        return allowed | Q(member=None) if asked.filter(on_appeal=True).exists() else allowed


class PaperRequest(AppendOnly):
    review = models.ForeignKey(Review, models.PROTECT, related_name="paper_requests")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    on_appeal = models.BooleanField()

    def __str__(self) -> str:
        return f"{self.member_id} asks for papers"


class Unwind(OnTrades, Case):
    """Rule 5. It is `proposed`, then `agreed` or `declined`, and ends as the Exchange says."""

    staff_roles = OFFICE

    trades = models.ManyToManyField(Trade, related_name="unwinds")
    proposer = models.ForeignKey(Member, models.PROTECT, related_name="+")


class Call(AppendOnly):
    """A telephone request, which staff record."""

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="calls")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    caller = models.CharField(max_length=200)

    class Meta:
        verbose_name = "telephone request"

    def __str__(self) -> str:
        return f"{self.member_id} telephoned about trade {self.trade_id}"


class Ruling(AppendOnly):
    """One case's word on one trade. A later one of the same case replaces it."""

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="rulings")
    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    effect = models.JSONField()
    carried = models.JSONField(default=list)  # the terms that it keeps from that earlier one

    def __str__(self) -> str:
        return f"Case {self.case_id} on trade {self.trade_id}"

    @classmethod
    def standing(cls, trades: QuerySet[Trade]) -> defaultdict[int, effects.Marks]:
        """By trade: what every case now says of it."""
        found: defaultdict[int, effects.Marks] = defaultdict(dict)
        rulings = cls.objects.filter(trade__in=trades.values("pk")).order_by("pk")
        for trade, *ruling in rulings.values_list("trade", "case", "effect", "carried"):
            found[trade] = effects.marked(found[trade], *ruling)
        return found


class Designation(models.Model):
    """The Chief Executive Officer's choice of an officer to decide under Rule 7."""

    officer = models.ForeignKey(User, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "designated officer"

    def __str__(self) -> str:
        return str(self.officer)
