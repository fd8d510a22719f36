"""Securities and their books. These are public (Rule 4(b)(2))."""

from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from chxoffice.core import clock
from chxoffice.ui.api.errors import checked
from chxoffice.ui.api.filters import Choice
from chxoffice.ui.api.policies import Pages
from chxoffice.ui.api.routes import ListRoute, Route
from chxoffice.ui.api.shapes import answer
from matching.engine import wire
from matching.securities import halts
from matching.securities.forms import MAX_SYMBOLS
from matching.securities.lookup import stored
from matching.securities.models import CONDITIONS, Security
from matching.trading import queries
from matching.trading.models import Trade

STATUSES = ["not_open", "open", "halted", "closed"]


class HaltSerializer(serializers.Serializer[halts.Halt]):
    source = serializers.ChoiceField(list(halts.CALLERS))  # type: ignore[assignment]
    reason = serializers.CharField()
    rule = serializers.CharField()
    since = serializers.DateTimeField(allow_null=True)
    until = serializers.DateTimeField(allow_null=True)


class SecuritySerializer(serializers.ModelSerializer[Security]):
    primary_market = serializers.CharField()
    status = serializers.ChoiceField(STATUSES)
    bid = serializers.CharField(source="state.bid", allow_null=True)
    bid_size = serializers.IntegerField(source="state.bid_size", allow_null=True)
    ask = serializers.CharField(source="state.ask", allow_null=True)
    ask_size = serializers.IntegerField(source="state.ask_size", allow_null=True)
    away_bid = serializers.CharField(source="state.away_bid", allow_null=True)
    away_ask = serializers.CharField(source="state.away_ask", allow_null=True)
    last_sale = serializers.CharField(source="state.last_sale", allow_null=True)
    prior_close = serializers.CharField(source="state.prior_close", allow_null=True)
    tier = serializers.IntegerField(source="state.tier", allow_null=True)
    lower_band = serializers.CharField(source="state.lower_band", allow_null=True)
    upper_band = serializers.CharField(source="state.upper_band", allow_null=True)
    restricted = serializers.BooleanField(
        source="state.restricted", allow_null=True, help_text="Under Rule 201."
    )
    paused_until = serializers.DateTimeField(source="state.paused_until", allow_null=True)
    gathering = serializers.BooleanField(
        source="state.gathering", allow_null=True, help_text="Day orders are taken for an auction."
    )
    indicative_price = serializers.CharField(source="state.indicative_price", allow_null=True)
    indicative_size = serializers.IntegerField(source="state.indicative_size", allow_null=True)
    volume = serializers.IntegerField(help_text="Shares traded here today.")
    halts = serializers.SerializerMethodField(help_text="It trades only when there is none.")

    class Meta:
        model = Security
        fields = [
            *["symbol", "name", "model", "listing_market", "primary_market", "round_lot"],
            *["status", "bid", "bid_size", "ask", "ask_size", "away_bid", "away_ask"],
            *["last_sale", "volume", "halts", "prior_close", "tier", *CONDITIONS[1:]],
        ]

    @extend_schema_field(HaltSerializer(many=True))
    def get_halts(self, security: Security) -> Any:
        return [HaltSerializer(halt).data for halt in halts.of(security)]


class SecurityFilter(filters.FilterSet):
    symbols = filters.CharFilter(method="named", help_text="With commas between them.")
    listing_market = filters.CharFilter(lookup_expr="iexact")
    status = Choice(STATUSES, "state__status")

    def named(self, rows: QuerySet[Security], name: str, text: str) -> QuerySet[Security]:
        if text.count(",") >= MAX_SYMBOLS:
            raise serializers.ValidationError({name: [f"At most {MAX_SYMBOLS} symbols."]})
        return rows.filter(pk__in=[stored(symbol.strip()) for symbol in text.split(",")])


class BySymbol(Pages):
    ordering = "symbol"

    def is_position(self, text: Any) -> bool:
        return bool(text.isprintable())


@extend_schema(summary="List the securities")
class Securities(ListRoute[Security]):
    permission_classes = [AllowAny]
    queryset = Security.objects.none()
    serializer_class = SecuritySerializer
    filterset_class = SecurityFilter
    pagination_class = BySymbol

    def get_queryset(self) -> QuerySet[Security]:
        return queries.securities()


class OneSecurity(Route):
    permission_classes = [AllowAny]

    @extend_schema(summary="Read a security's status and quote", responses=SecuritySerializer)
    def get(self, request: Request, symbol: str) -> Response:
        return Response(SecuritySerializer(find(queries.securities(), symbol)).data)


class BookQuery(serializers.Serializer[Any]):
    depth = serializers.IntegerField(required=False, min_value=1, help_text="Prices on each side.")


class Book(Route):
    query = ("depth",)
    permission_classes = [AllowAny]

    @extend_schema(
        summary="Read a security's book",
        parameters=[BookQuery],
        responses={200: answer("Book", "Price and quantity, best first.")},
    )
    def get(self, request: Request, symbol: str) -> Response:
        depth = checked(BookQuery, request.query_params).get("depth")
        security = find(Security.objects.all(), symbol)
        bids, asks = wire.to_builtins(queries.book(security, depth))
        return Response({"event": "book", "symbol": security.symbol, "bids": bids, "asks": asks})


class PublicTradeSerializer(serializers.Serializer[Trade]):
    id = serializers.IntegerField()
    price = serializers.CharField(source="current.price")
    quantity = serializers.IntegerField(source="current.quantity")
    at = serializers.DateTimeField()
    status = serializers.ChoiceField(["executed", "modified", "void"], source="current.status")


class DayQuery(serializers.Serializer[Any]):
    date = serializers.DateField(default=clock.today, help_text="Today, if absent.")


@extend_schema(summary="List a day's trades in a security, newest first", parameters=[DayQuery])
class Tape(ListRoute[Trade]):
    query = ("date",)
    permission_classes = [AllowAny]
    queryset = Trade.objects.none()
    serializer_class = PublicTradeSerializer

    def get_queryset(self) -> QuerySet[Trade]:
        day = checked(DayQuery, self.request.query_params)["date"]
        return queries.tape(find(Security.objects.all(), self.kwargs["symbol"]), day)


def find(securities: QuerySet[Security], symbol: str) -> Security:
    if security := securities.filter(pk=stored(symbol)).first():
        return security
    raise NotFound(f"No security has the symbol {symbol}.")
