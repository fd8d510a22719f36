"""A member's trades and events."""

import math
import threading
from typing import Any

import django_filters as filters
from django.conf import settings
from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from chxoffice.members.access import member_of
from chxoffice.ui.api.errors import checked
from chxoffice.ui.api.filters import Choice, Day, OneSymbol
from chxoffice.ui.api.routes import ListRoute, Route
from chxoffice.ui.api.shapes import answer
from matching.gateway.rest.market import DayQuery
from matching.journal import runners
from matching.securities.lookup import stored
from matching.trading import positions, queries
from matching.trading.feed import PAST_THE_END, Feed
from matching.trading.models import LIQUIDITY, Event, Execution

# Waiting readers may hold half of the server's threads, so that orders always find one.
_waiting_room = threading.BoundedSemaphore(settings.SERVER_THREADS // 2)


class TermsSerializer(serializers.Serializer[Any]):
    symbol = serializers.CharField()
    price = serializers.CharField()
    quantity = serializers.IntegerField()


class TradeSerializer(serializers.Serializer[Execution]):
    id = serializers.IntegerField(source="trade_id", help_text="The same for both parties.")
    symbol = serializers.CharField(source="trade.current.symbol")
    price = serializers.CharField(source="trade.current.price")
    quantity = serializers.IntegerField(source="trade.current.quantity")
    original = TermsSerializer(source="trade.original", help_text="As it executed.")
    side = serializers.ChoiceField(["buy", "sell"])
    order = serializers.CharField(source="order.client_id", allow_null=True)
    allocation = serializers.CharField(source="trade.allocation", help_text="In an options series.")
    status = serializers.ChoiceField(
        ["executed", "modified", "void"], source="trade.current.status"
    )
    rule = serializers.CharField(source="trade.rule")
    date = serializers.DateField(source="trade.day")
    at = serializers.DateTimeField(source="trade.at")
    filled = serializers.IntegerField(source="fill.filled", allow_null=True)
    open = serializers.IntegerField(
        source="fill.open", allow_null=True, help_text="What was then left of the order."
    )
    average_price = serializers.CharField(source="fill.average_price", allow_null=True)
    liquidity = serializers.ChoiceField(LIQUIDITY, source="fill.liquidity", allow_null=True)


class TradeFilter(filters.FilterSet):
    symbol = OneSymbol(
        method=lambda rows, _, symbol: rows.filter(queries.now_in(stored(symbol), "trade"))
    )
    date = Day("trade__day")
    order = filters.CharFilter("order__client_id", strip=False)
    side = Choice(["buy", "sell"])


@extend_schema(
    summary="List your trades, newest first",
    description="One row for each side that was yours, so a cross has two.",
)
class Trades(ListRoute[Execution]):
    queryset = Execution.objects.none()
    serializer_class = TradeSerializer
    filterset_class = TradeFilter

    def get_queryset(self) -> QuerySet[Execution]:
        return queries.executions(member_of(self.request))

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        page: list[Any] = list(super().paginate_queryset(queryset) or ())
        own = Q(order__in={row.order_id for row in page} - {None})
        own |= Q(order=None, member=member_of(self.request))
        fills = Event.objects.filter(own, trade__in={row.trade_id for row in page})
        found = {(event.trade_id, event.order_id): event.fill for event in fills.order_by("-pk")}
        for row in page:
            row.fill = found.get((row.trade_id, row.order_id), Event().fill)
        return page


class PositionSerializer(serializers.Serializer[Any]):
    symbol = serializers.CharField()
    bought = serializers.IntegerField()
    sold = serializers.IntegerField()
    net = serializers.IntegerField()
    cash = serializers.CharField(help_text="Dollars received, less those paid.")


class Positions(Route):
    query = ("date",)

    @extend_schema(
        summary="Read what you bought and sold on a day, as corrected",
        parameters=[DayQuery],
        responses=inline_serializer(
            "Positions",
            {
                "results": PositionSerializer(many=True),
                "next": serializers.URLField(allow_null=True),
            },
        ),
    )
    def get(self, request: Request) -> Response:
        held = positions.of(member_of(request), checked(DayQuery, request.query_params)["date"])
        return Response({"results": PositionSerializer(held, many=True).data, "next": None})


class FeedQuery(serializers.Serializer[Any]):
    after = serializers.CharField(
        default="0",
        help_text="An event's `cursor`, or a whole `next` link. 0 is the start, and `now` the end.",
    )
    wait = serializers.FloatField(
        default=0, min_value=0, max_value=30, help_text="Seconds to wait if there is nothing yet."
    )
    limit = serializers.IntegerField(default=1000, min_value=1, max_value=1000)

    def validate_after(self, text: str) -> str:
        return text.rpartition("after=")[2].partition("&")[0]

    def validate_wait(self, seconds: float) -> float:
        if math.isnan(seconds):
            raise serializers.ValidationError("A valid number is required.")
        return seconds


class Events(Route):
    query = ("after", "wait", "limit")
    mistaken = {"cursor": "after", "since": "after"}

    @extend_schema(
        summary="Follow your events, oldest first",
        operation_id="events_list",
        parameters=[FeedQuery],
        responses={200: answer("Events", "`next` resumes with no gap and no repeat.")},
    )
    def get(self, request: Request) -> Response:
        query = checked(FeedQuery, request.query_params)
        feed = Feed(member_of(request), query["after"])
        results = feed.read(query["limit"])

        def arrived() -> bool:
            results.extend(feed.read(query["limit"]))
            return bool(results)

        if not results and query["wait"] and _waiting_room.acquire(blocking=False):
            try:
                runners.wait_until(arrived, query["wait"])
            finally:
                _waiting_room.release()
        link = replace_query_param(request.build_absolute_uri(), "after", feed.cursor)
        is_lost = not results and feed.is_past_the_end()
        headers = {"Warning": f'299 - "{PAST_THE_END}"'} if is_lost else {}
        return Response({"results": results, "next": link}, headers=headers)
