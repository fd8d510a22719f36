from datetime import date

import msgspec
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.urls import reverse

from chxoffice.core.calendar import TradingCalendar
from chxoffice.members.models import Member
from matching.engine import commands, wire
from matching.engine.models import MODELS
from matching.engine.rules.halts import Hold
from matching.fields import PriceField

SHARES = [MinValueValidator(1), MaxValueValidator(commands.MAX_QUANTITY)]


class ListingMarket(models.TextChoices):
    NYSE = "NYSE", "NYSE"
    AMEX = "AMEX", "Amex"
    NASDAQ = "NASDAQ", "Nasdaq"
    ARCA = "ARCA", "NYSE Arca"
    BZX = "BZX", "Cboe BZX"
    IEX = "IEX", "IEX"
    CBOE = "CBOE", "Cboe Options"
    CHX = "CHX", "Chicago"
    TXSE = "TXSE", "Texas"

    @classmethod
    def label_of(cls, code: str) -> str:
        """A directory may name a market that is newer than this list. Its code is kept."""
        return str(dict(cls.choices).get(code, code))


class Security(models.Model):
    class Model(models.TextChoices):
        EBOOK = "ebook", "Electronic Book"
        MATCHING_SYSTEM = "matching_system", "Matching System"
        SPECIALIST = "specialist", "Specialist"
        DPM = "dpm", "Preferred DPM"

    class PriceTest(models.TextChoices):
        USUAL = "", "Tick test if listed"
        TICK = "tick", "Tick test"
        NONE = "none", "None (Regulation SHO pilot)"

    symbol = models.CharField(
        primary_key=True,
        max_length=20,
        validators=[
            RegexValidator(
                r"^[A-Z][A-Z0-9.$+=~-]*\Z", "Use capital letters, then digits or any of . $ + = ~ -"
            )
        ],
    )
    name = models.CharField(max_length=300)
    listing_market = models.CharField(
        max_length=10, validators=[RegexValidator(r"^[A-Z][A-Z0-9]*\Z", "Use a market's code")]
    )
    traded_on_nyse = models.BooleanField("also traded on the NYSE", default=False)
    traded_on_amex = models.BooleanField("also traded on the Amex", default=False)
    designated_market = models.CharField(
        "primary market named by the Rules Subcommittee",
        max_length=10,
        choices=ListingMarket,
        blank=True,
    )
    round_lot = models.PositiveIntegerField(default=100, validators=SHARES)
    price_test = models.CharField(
        "short sale price test", max_length=4, choices=PriceTest, default="", blank=True
    )
    nasd_participants = models.ManyToManyField(
        Member,
        verbose_name="NASD participants",
        blank=True,
        limit_choices_to={"kind": Member.Kind.NASD},
        related_name="nasd_securities",
        help_text="Those registered in this security, who may telephone orders in.",
    )
    model = models.CharField(max_length=20, choices=Model, default=Model.EBOOK)
    specialist = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="+")
    odd_lot_dealer = models.ForeignKey(
        Member,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to={"kind": "floor"},
    )
    auto_execution = models.PositiveIntegerField(
        "largest automatic execution",
        default=0,
        validators=[MaxValueValidator(commands.MAX_QUANTITY)],
    )
    auto_acceptance = models.PositiveIntegerField(
        "largest order accepted at once", null=True, blank=True, validators=SHARES
    )
    limit_auto_execution = models.BooleanField("fill protected limits automatically", default=False)
    supermax = models.BooleanField("SuperMAX", default=False)
    improvement = models.JSONField("improvement schedule", default=list, blank=True)
    option_class = models.CharField(max_length=6, blank=True)
    dpm = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="+")
    edpms = models.JSONField(default=list, blank=True)
    partition = models.ForeignKey("journal.Partition", models.PROTECT)

    class Meta:
        verbose_name_plural = "securities"
        ordering = ["symbol"]

    def __str__(self) -> str:
        return self.symbol

    def get_absolute_url(self) -> str:
        return reverse("security", args=[self.symbol])

    def get_listing_market_display(self) -> str:
        return ListingMarket.label_of(self.listing_market)

    @property
    def primary_market(self) -> str:
        """Rule 3(b). A market trades what it lists."""
        if self.designated_market:
            return self.designated_market
        if self.listing_market in (ListingMarket.NYSE, ListingMarket.AMEX):
            return self.listing_market
        if self.traded_on_nyse:
            return ListingMarket.NYSE
        if self.traded_on_amex:
            return ListingMarket.AMEX
        return self.listing_market

    @classmethod
    def dealt_by(cls, member: str | None) -> models.QuerySet["Security"]:
        """Those in which this firm has a queue."""
        own = models.Q(specialist=member or "") | models.Q(odd_lot_dealer=member or "")
        return cls.objects.filter(own, model=cls.Model.SPECIALIST)

    @property
    def has_open_book(self) -> bool:
        """Whether it is in the Electronic Book, or in its successor."""
        return self.model in (self.Model.EBOOK, self.Model.MATCHING_SYSTEM)

    @property
    def status(self) -> str:
        return self.state.status if hasattr(self, "state") else "not_open"

    @property
    def holds(self) -> list[Hold]:
        """Its own halts, oldest first."""
        return self.state.holds if hasattr(self, "state") else []

    @property
    def is_option(self) -> bool:
        return self.model == self.Model.DPM

    @property
    def unit(self) -> str:
        return MODELS[self.model].unit

    def cite(self, rule: str) -> str:
        """Its model's own paragraph for one of Article XXA's."""
        return MODELS[self.model].counterparts.get(rule, rule)

    def command(self) -> commands.Security:
        """The settings that the engine needs."""
        return wire.convert(
            {
                "symbol": self.symbol,
                "model": str(self.model),
                "listing_market": str(self.listing_market),
                "round_lot": self.round_lot,
                "price_test": str(self.price_test) or None,
                "specialist": self.specialist_id,
                "odd_lot_dealer": self.odd_lot_dealer_id,
                "auto_execution": self.auto_execution,
                "auto_acceptance": self.auto_acceptance,
                "limit_auto_execution": self.limit_auto_execution,
                "supermax": self.supermax,
                "improvement": self.improvement,
                "dpm": self.dpm_id,
                "edpms": self.edpms,
            },
            commands.Security,
        )


TOP = 10  # levels on each side, which a security's state keeps ready
CONDITIONS = [  # of trading in a security, as the stream tells them
    *["status", "lower_band", "upper_band", "restricted", "paused_until"],
    *["gathering", "indicative_price", "indicative_size"],
]


class MarketState(models.Model):
    """How a security stands in the engine. Only the journal's writer writes it."""

    security = models.OneToOneField(
        Security, models.PROTECT, primary_key=True, related_name="state", db_constraint=False
    )
    status = models.CharField(max_length=10)
    halted = models.BooleanField()  # by any halt of its own, whatever the status
    halt_reason = models.CharField(max_length=200)  # of the latest
    halts = models.TextField(default="[]")  # all of them, as JSON
    bid = PriceField(null=True)
    bid_size = models.BigIntegerField(null=True)
    ask = PriceField(null=True)
    ask_size = models.BigIntegerField(null=True)
    away_bid = PriceField(null=True)
    away_ask = PriceField(null=True)
    last_sale = PriceField(null=True)
    top = models.TextField(default="")  # its best bids and offers, as JSON; empty: not yet written
    prior_close = PriceField(null=True)
    tier = models.PositiveSmallIntegerField(default=2)
    lower_band = PriceField(null=True)
    upper_band = PriceField(null=True)
    paused_until = models.DateTimeField(null=True)
    restricted_days = models.PositiveSmallIntegerField(null=True)  # trading days after today
    gathering = models.BooleanField(default=False)  # orders, for an auction
    indicative_price = PriceField(null=True)
    indicative_size = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return f"State of {self.pk}"

    @property
    def holds(self) -> list[Hold]:
        return msgspec.json.decode(self.halts, type=list[Hold])

    @property
    def restricted(self) -> bool:
        """Under Rule 201."""
        return self.restricted_days is not None

    def restricted_through(self, days: TradingCalendar, today: date) -> date | None:
        if self.restricted_days is None:
            return None
        return days.next_trading_day(today) if self.restricted_days else today
