"""Sending orders, and reading one's own."""

from contextlib import suppress
from datetime import date
from typing import Any, cast, get_args

import django_filters as filters
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from chxoffice.core import clock
from chxoffice.members.access import member_of, user_of
from chxoffice.ui import keys
from chxoffice.ui.api.errors import checked
from chxoffice.ui.api.filters import Choice, Day, OneSymbol
from chxoffice.ui.api.routes import ListRoute, Route
from chxoffice.ui.api.shapes import answer, array, body, ref
from matching.engine import commands
from matching.securities.lookup import stored
from matching.trading import outcomes, services
from matching.trading.models import Order
from matching.trading.outcomes import Outcome

PENDING = answer("Outcome", "Stored, but not yet matched when the wait ended.")
ENTERED = {
    201: answer("Outcome", "Accepted."),
    200: answer("Outcome", "The same request again: the order as it stands now."),
    202: PENDING,
    409: answer("Outcome", "The id or the Idempotency-Key was used today for something else."),
    422: answer("Outcome", "Rejected by a rule."),
}
AMENDED = {
    200: answer("Outcome", "Done."),
    202: PENDING,
    409: answer("Outcome", "The Idempotency-Key was used today for something else."),
    422: answer("Refusal", "Rejected by a rule; `unknown_order` if the order is finished."),
}
EXAMPLE = {"id": "a1", "symbol": "AAA", "quantity": 100, "price": "20.05"}


class OrderSerializer(serializers.ModelSerializer[Order]):
    id = serializers.CharField(source="client_id")
    symbol = serializers.CharField(source="security_id")
    date = serializers.DateField(source="day")
    price = serializers.CharField(allow_null=True)
    working_price = serializers.CharField(allow_null=True)

    class Meta:
        model = Order
        fields = [
            *["id", "date", "symbol", "side", "quantity", "price", "working_price", "tif"],
            *["capacity", "display", "account_type", "post_only", "route", "status", "reason"],
            *["filled", "open", "entered_at"],
        ]


class OrderWithEventsSerializer(OrderSerializer):
    events = serializers.SerializerMethodField()

    class Meta(OrderSerializer.Meta):
        fields = [*OrderSerializer.Meta.fields, "events"]

    @extend_schema_field(array(ref("Event")))
    def get_events(self, order: Order) -> list[dict[str, Any]]:
        return [event.seen_by(order.member_id) for event in order.history()]


class OrderFilter(filters.FilterSet):
    symbol = OneSymbol(method=lambda rows, _, symbol: rows.filter(security=stored(symbol)))
    date = Day("day")
    side = Choice([*get_args(commands.Side), "cross"])
    status = Choice(Order.Status.values)


class DayQuery(serializers.Serializer[Any]):
    date = serializers.DateField(required=False, help_text="The order's day, if not today.")


def fields_of(command: type[commands.Command]) -> list[str]:
    return [name for name in command.__struct_encode_fields__ if name not in services.RESERVED]


def respond(outcome: Outcome) -> Response:
    return Response(outcome, status=outcome.code)


def typed(request: Request, kind: str) -> dict[str, Any]:
    """The body as a command of the route's type."""
    if not isinstance(request.data, dict):
        raise ValidationError({"body": ["Expected a JSON object."]})
    if str(request.data.get("type", kind)).lower() != kind:
        raise ValidationError({"type": [f"This route takes only {kind}."]})
    return {**request.data, "type": kind}


def retry_key(request: Request) -> str | None:
    return keys.header(request)


class Orders(ListRoute[Order]):
    queryset = Order.objects.none()
    serializer_class = OrderSerializer
    filterset_class = OrderFilter
    takes = fields_of(commands.Order)

    def get_queryset(self) -> QuerySet[Order]:
        return Order.objects.filter(member=member_of(self.request))

    @extend_schema(summary="List your orders, newest first")
    def get(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.list(request)

    @extend_schema(
        summary="Send an order",
        request=body(ref("NewOrder")),
        responses=ENTERED,
        examples=[OpenApiExample("Buy", EXAMPLE | {"side": "buy"}, request_only=True)],
    )
    def post(self, request: Request) -> Response:
        return respond(services.send(user_of(request), typed(request, "order"), retry_key(request)))


class Crosses(Route):
    takes = fields_of(commands.Cross)

    @extend_schema(
        summary="Send a cross",
        request=body(ref("NewCross")),
        responses=ENTERED,
        examples=[OpenApiExample("Plain", EXAMPLE, request_only=True)],
    )
    def post(self, request: Request) -> Response:
        return respond(services.send(user_of(request), typed(request, "cross"), retry_key(request)))


class OneOrder(Route):
    query, takes = ("date",), ("quantity", "price")

    def gets_out(self, request: Request) -> bool:
        if request.method != "PATCH":
            return request.method == "DELETE"
        change = typed(request, "replace") | {"id": self.kwargs["id"]}
        return services.only_gets_out(user_of(request).member_id, [change])

    def day(self) -> date:
        return checked(DayQuery, self.request.query_params).get("date") or clock.today()

    @extend_schema(
        summary="Read an order and its events",
        parameters=[DayQuery],
        responses={200: OrderWithEventsSerializer, 202: PENDING},
    )
    def get(self, request: Request, id: str) -> Response:
        record = services.find_entry(member_of(request), id, self.day())
        if record.seq is None:
            return respond(outcomes.pending(record.command()))
        return Response(OrderWithEventsSerializer(get_object_or_404(Order, pk=record.pk)).data)

    @extend_schema(
        summary="Replace an order",
        parameters=[DayQuery],
        request=body(ref("Replacement")),
        responses=AMENDED,
    )
    def patch(self, request: Request, id: str) -> Response:
        return self.amend(request, id, typed(request, "replace"))

    @extend_schema(summary="Cancel an order", parameters=[DayQuery], responses=AMENDED)
    def delete(self, request: Request, id: str) -> Response:
        with suppress(ValidationError):  # no body stands in the way of a cancel
            unread = request.data if isinstance(request.data, dict) else ()
            self.ignored = [*self.ignored, *unread]
        return self.amend(request, id, {"type": "cancel"})

    def amend(self, request: Request, id: str, changes: dict[str, Any]) -> Response:
        return respond(
            services.amend(user_of(request), id, self.day(), changes, retry_key(request))
        )


class Batch(Route):
    def gets_out(self, request: Request) -> bool:
        batch: object = request.data
        fits = isinstance(batch, list) and 0 < len(batch) <= services.MAX_BATCH
        return fits and services.only_gets_out(user_of(request).member_id, cast(list[Any], batch))

    @extend_schema(
        summary="Send many commands",
        description="Members send orders and the feed sends market data. They run in order. If"
        " any is malformed, none is stored.",
        request=body(array(ref("Command"), maxItems=services.MAX_BATCH)),
        responses={200: answer("Outcomes", "One result for each command.")},
    )
    def post(self, request: Request) -> Response:
        batch: object = request.data
        if not isinstance(batch, list):
            raise ValidationError({"body": ["Expected a JSON list of commands."]})
        try:
            results = services.send_batch(user_of(request), batch, retry_key(request))
        except services.BadBatch as bad:
            faults = {str(index): error.message_dict for index, error in bad.errors.items()}
            raise ValidationError(faults) from None
        return Response({"results": results, "next": None})
