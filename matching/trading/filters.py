"""Narrowing the lists of orders and trades, on staff's pages and members'."""

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django_filters import ChoiceFilter

from chxoffice.members.filters import MemberCode
from chxoffice.ui.filters import Period
from matching.securities.filters import Symbol
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading import queries
from matching.trading.models import Correction, Execution, Order, Trade

FEW = 900
TRADE_STATUSES = [(status, status.capitalize()) for status in ("executed", "modified", "void")]


class OrderFilter(Period):
    time_field = "entered_at"

    member = MemberCode(label="Member", method="of_member")
    symbol = Symbol(label="Symbol", method="in_security")
    status = ChoiceFilter(
        label="Status", choices=Order.Status.choices, empty_label="Any", method="with_status"
    )

    def of_member(self, rows: QuerySet[Order], name: str, code: str) -> QuerySet[Order]:
        return rows.filter(member=code.upper())

    def in_security(self, rows: QuerySet[Order], name: str, symbol: str) -> QuerySet[Order]:
        return rows.filter(security=stored(symbol))

    def with_status(self, rows: QuerySet[Order], name: str, status: str) -> QuerySet[Order]:
        """The few that are at work are found through the book's index."""
        at_work = status in (Order.Status.OPEN, Order.Status.QUEUED)
        return rows.filter(status=status, **({"open__gt": 0} if at_work else {}))


def number_in(text: str) -> int | None:
    """A record's number, as people write it: 211, #211 or 1,211."""
    digits = text.removeprefix("#").replace(",", "")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 19 else None


def orders_named(rows: QuerySet[Order], text: str) -> QuerySet[Order]:
    """By the sender's id or the Exchange's number; failing those, by symbol or member."""
    named = rows.filter(Q(client_id=text) | Q(pk=number_in(text) or 0))
    if named.exists():
        return named
    symbol = stored(text)
    if Security.objects.filter(pk=symbol).exists():
        return rows.filter(security=symbol)
    return rows.filter(member=text.upper())


def trades_of(rows: QuerySet[Trade], code: str) -> QuerySet[Trade]:
    """A firm's few trades are found by its index, and its many by reading from the newest."""
    sides = Execution.objects.filter(member=code.upper()).values_list("trade", flat=True)
    if len(few := list(sides[:FEW])) < FEW:
        return rows.filter(pk__in=few)
    return rows.filter(Q(buyer=code.upper()) | Q(seller=code.upper()))


def trades_named(rows: QuerySet[Trade], text: str) -> QuerySet[Trade]:
    if number := number_in(text):
        return rows.filter(pk=number)
    symbol = stored(text)
    if Security.objects.filter(pk=symbol).exists():
        return queries.in_security(rows, symbol)
    return trades_of(rows, text)


class TradeFilter(Period):
    """A trade is found by its terms as they now stand."""

    member = MemberCode(label="Member", method="of_member")
    symbol = Symbol(label="Symbol", method="in_security")
    status = ChoiceFilter(
        label="Status", choices=TRADE_STATUSES, empty_label="Any", method="with_status"
    )

    def of_member(self, rows: QuerySet[Trade], name: str, code: str) -> QuerySet[Trade]:
        return trades_of(rows, code)

    def in_security(self, rows: QuerySet[Trade], name: str, symbol: str) -> QuerySet[Trade]:
        return queries.in_security(rows, stored(symbol))

    def with_status(self, rows: QuerySet[Trade], name: str, status: str) -> QuerySet[Trade]:
        latest = Correction.objects.filter(trade=OuterRef("trade")).order_by("-pk").values("pk")
        standing = Correction.objects.filter(pk=Subquery(latest[:1]))
        if status == "executed":
            return rows.exclude(pk__in=standing.exclude(status=status).values("trade"))
        return rows.filter(pk__in=standing.filter(status=status).values("trade"))
