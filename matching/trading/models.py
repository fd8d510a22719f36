"""What the journal's commands did. Only its writer writes these, and `verify` can rebuild them.

Foreign keys here have no database constraint: the writer is the only source of the rows, and a
check for each one would lock the members' and securities' rows on every batch.
"""

from datetime import datetime
from functools import lru_cache
from typing import Any

import msgspec
from django.db import models
from django.db.models import Q
from django.urls import reverse

from chxoffice.core.calendar import CHICAGO
from chxoffice.core.citations import rule_url
from chxoffice.core.models import AppendOnly
from chxoffice.members.models import Member
from matching.engine.commands import Terms
from matching.engine.prices import Price
from matching.fields import PriceField
from matching.journal.models import Record
from matching.securities.models import Security

# Events and trades are numbered within their partition, from partition x SPAN + 1.
SPAN = 10**12
LIQUIDITY = ["added", "took", "crossed", "auction"]
LOOSE: dict[str, Any] = {"on_delete": models.PROTECT, "db_constraint": False, "db_index": False}


class Order(models.Model):
    """An order, cross or ITS commitment as it stands now. Its events say how it got there."""

    class Status(models.TextChoices):
        OPEN = "open"
        QUEUED = "queued"
        ROUTED = "routed"
        FILLED = "filled"
        CANCELLED = "cancelled"
        REJECTED = "rejected"

    record = models.OneToOneField(Record, primary_key=True, related_name="+", **LOOSE)
    member = models.ForeignKey(Member, related_name="orders", **LOOSE)
    security = models.ForeignKey(Security, related_name="orders", **LOOSE)
    day = models.DateField()
    client_id = models.CharField("id", max_length=64)
    entered_at = models.DateTimeField()
    route = models.CharField(
        max_length=10,
        default="max",
        choices={
            "max": "Member's own",
            "telephone": "Telephone",
            "its": "ITS",
            "ticket": "Ticket at the post",
            "manual": "Manual trade at the post",
        },
    )
    side = models.CharField(max_length=20)  # `cross` for a cross
    tif = models.CharField("time in force", max_length=32)
    capacity = models.CharField(max_length=12)
    quantity = models.BigIntegerField()
    price = PriceField("limit", null=True)
    working_price = PriceField(null=True)
    display = models.BigIntegerField(null=True)
    account_type = models.CharField(max_length=32)
    post_only = models.BooleanField(default=False)
    filled = models.BigIntegerField(default=0)
    open = models.BigIntegerField()
    shown = models.BigIntegerField(default=0)  # the part of `open` that the public sees
    status = models.CharField(max_length=10, choices=Status)
    reason = models.CharField(max_length=32)  # why it was cancelled or rejected
    # What its fills came to, in millionths. It is text because it can pass 64 bits.
    value = models.CharField(max_length=24, default="")
    via = models.CharField(max_length=40, default="")  # its record's
    ref = models.CharField(
        max_length=64, default=""
    )  # the id of the FIX request that last replaced it

    # In a specialist's hands
    held = models.BooleanField(default=False)
    due = models.BooleanField(default=False)
    exposed = models.BigIntegerField(default=0)
    cancel_until = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["member", "record"]),
            models.Index(fields=["security", "record"]),
            models.Index(fields=["entered_at", "record"]),
            models.Index(fields=["client_id"]),
            models.Index(fields=["record"], condition=Q(status="rejected"), name="order_rejected"),
            models.Index(
                fields=["security", "working_price"], condition=Q(open__gt=0), name="order_book"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.member_id} {self.client_id}"

    def get_absolute_url(self) -> str:
        return reverse("order", args=[self.pk])

    @property
    def average(self) -> Price | None:
        """Of its fills, rounded half up."""
        if not (self.filled and self.value):
            return None
        return Price((2 * int(self.value) + self.filled) // (2 * self.filled))

    def history(self) -> list["Event"]:
        """Its own events, and each correction of one of its trades, oldest first."""
        own = list(self.events.all())
        trades = self.events.exclude(trade=None).values("trade")
        about = Event.objects.filter(order=None, trade__in=trades, member=self.member_id)
        return sorted([*own, *about.filter(record__type="correction")], key=lambda row: row.pk)

    @property
    def actions(self) -> list[str]:
        """What its specialist might do with it."""
        if self.account_type == "E":
            return ["execute"]
        if self.due:
            return ["execute", "release"] if self.held else ["execute"]
        holds = (
            ["release"]
            if self.held
            else ["hold", "release"]
            if self.status == "queued"
            else ["hold"]
        )
        return ["execute", *holds, "expose", "route", "cancel"]


class Trade(AppendOnly):
    id = models.BigIntegerField(primary_key=True)
    record = models.ForeignKey(Record, related_name="+", **LOOSE)
    security = models.ForeignKey(Security, related_name="trades", **LOOSE)
    day = models.DateField()
    at = models.DateTimeField()
    price = PriceField()
    quantity = models.BigIntegerField()
    rule = models.CharField(max_length=32)
    buyer = models.ForeignKey(Member, related_name="+", **LOOSE)
    seller = models.ForeignKey(Member, related_name="+", **LOOSE)
    allocation = models.TextField()
    improvement = PriceField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["security", "day", "id"]),
            models.Index(fields=["at", "id"]),
        ]

    def __str__(self) -> str:
        return f"Trade {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("trade", args=[self.pk])

    @property
    def original(self) -> Terms:
        return Terms("executed", self.security_id, Price(self.price), self.quantity)

    @property
    def current(self) -> Terms:
        """Its terms after every correction. In a list, prefetch `corrections`."""
        latest = max(self.corrections.all(), key=lambda row: row.pk, default=None)
        return latest.terms if latest else self.original


class Correction(AppendOnly):
    """A trade's new terms. It also says what volume it takes back, so volume is a plain sum."""

    record = models.OneToOneField(Record, primary_key=True, related_name="+", **LOOSE)
    trade = models.ForeignKey(Trade, related_name="corrections", **LOOSE)
    day = models.DateField()  # the trade's
    at = models.DateTimeField()
    rule = models.CharField(max_length=32)
    status = models.CharField(max_length=10)
    security = models.ForeignKey(Security, related_name="+", **LOOSE)
    price = PriceField()
    quantity = models.BigIntegerField()
    volume = models.BigIntegerField()
    former_security = models.ForeignKey(Security, related_name="+", **LOOSE)
    former_volume = models.BigIntegerField()

    class Meta:
        indexes = [
            models.Index(fields=["trade"]),
            models.Index(fields=["day", "security"]),
            models.Index(fields=["day", "former_security"]),
        ]

    def __str__(self) -> str:
        return f"A correction of trade {self.trade_id}"

    @property
    def terms(self) -> Terms:
        status: Any = self.status
        return Terms(status, self.security_id, Price(self.price), self.quantity)


class Mark(AppendOnly):
    """An event about a security and no member: its bands, a pause, a restriction or an auction."""

    id = models.BigIntegerField(primary_key=True)  # its event's
    security = models.ForeignKey(Security, related_name="+", **LOOSE)
    kind = models.CharField(max_length=10)
    at = models.DateTimeField()
    after_trade = models.BigIntegerField()  # the id of its partition's last trade before it
    lower = PriceField(null=True)  # bands, which hold until the next or the end of the day
    upper = PriceField(null=True)

    class Meta:
        indexes = [models.Index(fields=["security", "at"])]

    def __str__(self) -> str:
        return f"Event {self.pk}: {self.kind} in {self.security_id}"


class Execution(AppendOnly):
    """One side of a trade: what its member sees."""

    trade = models.ForeignKey(Trade, related_name="executions", **LOOSE)
    member = models.ForeignKey(Member, related_name="executions", **LOOSE)
    order = models.ForeignKey(Order, null=True, related_name="executions", **LOOSE)
    side = models.CharField(max_length=4)  # `buy` or `sell`

    class Meta:
        indexes = [models.Index(fields=["member", "id"]), models.Index(fields=["trade"])]

    def __str__(self) -> str:
        return f"The {self.side} side of trade {self.trade_id}"


class Event(AppendOnly):
    """An engine event as it concerns one order, with how that order stood after it."""

    id = models.BigIntegerField(primary_key=True)
    record = models.ForeignKey(Record, related_name="+", **LOOSE)
    at = models.DateTimeField()
    body = models.TextField()
    # Whose feed shows it. A member that trades with itself hears once, so the second row has none.
    member = models.ForeignKey(Member, null=True, related_name="+", **LOOSE)
    order = models.ForeignKey(Order, null=True, related_name="events", **LOOSE)
    trade = models.ForeignKey(Trade, null=True, related_name="+", **LOOSE)
    answers = models.BooleanField()  # it is about the order that its command names
    status = models.CharField(max_length=10)
    filled = models.BigIntegerField(default=0)
    open = models.BigIntegerField(default=0)
    average = PriceField(null=True)  # of the order's fills so far
    liquidity = models.CharField(max_length=8, default="")  # in a fill
    ref = models.CharField(max_length=64, default="")  # the order's, before this event

    class Meta:
        indexes = [
            models.Index(fields=["member", "id"]),
            models.Index(fields=["order"]),
            models.Index(fields=["record"], condition=Q(answers=True), name="event_answers"),
            models.Index(fields=["trade"], condition=Q(order=None), name="event_corrections"),
        ]

    def __str__(self) -> str:
        return f"Event {self.pk}"

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = msgspec.json.decode(self.body)
        return fields

    def seen_by(self, member: str | None) -> dict[str, Any]:
        """The event as a member is told it: without the other party's order id."""
        fields = self.fields()
        fields["at"], fields["rule_url"] = _dated(self.at, fields["rule"])
        if fields["event"] == "trade":
            fields["trade"] = self.trade_id
            for party, id in (("buyer", "buy_id"), ("seller", "sell_id")):
                if fields[party] != member:
                    fields[id] = None
            fields |= self.fill
        return fields

    @property
    def fill(self) -> dict[str, Any]:
        """What a trade did for its order. A dealer as principal has only `liquidity`."""
        own = self.order_id is not None
        return {
            "filled": self.filled if own else None,
            "open": self.open if own else None,
            "average_price": self.average and str(Price(self.average)),
            "liquidity": self.liquidity or None,
        }


@lru_cache(maxsize=256)
def _dated(at: datetime, rule: str) -> tuple[str, str]:
    return at.astimezone(CHICAGO).isoformat(), rule_url(rule, at)


class Tally(models.Model):
    """How often a rule decided one kind of event, within a stretch of them. See `tallies`."""

    upto = models.BigIntegerField()  # the id of the stretch's last event
    rule = models.CharField(max_length=32)
    member = models.CharField(max_length=32)  # empty: the whole exchange
    day = models.DateField()
    kind = models.CharField(max_length=16)
    count = models.PositiveIntegerField()
    last_at = models.DateTimeField()
    latest = models.JSONField()  # the ids of its last few events

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["upto", "rule", "member", "day", "kind"], name="tallied_once"
            )
        ]
        indexes = [models.Index(fields=["rule", "member", "day"])]

    def __str__(self) -> str:
        return f"Rule {self.rule} on {self.day}: {self.count} {self.kind}"
