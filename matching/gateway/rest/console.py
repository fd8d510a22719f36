from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from chxoffice.members.access import member_of
from chxoffice.ui.api import forms
from chxoffice.ui.api.routes import ListRoute, Route
from chxoffice.ui.api.shapes import answer
from matching.console import services
from matching.console.operations import CONSOLE
from matching.gateway.rest.orders import PENDING, OrderFilter, OrderSerializer, respond
from matching.trading.models import Order


class HandledOrderSerializer(OrderSerializer):
    class Meta(OrderSerializer.Meta):
        fields = [*OrderSerializer.Meta.fields, "member", "held", "due", "exposed", "cancel_until"]


@extend_schema(summary="List the open orders that you handle as specialist or odd-lot dealer")
class Queue(ListRoute[Order]):
    queryset = Order.objects.none()
    serializer_class = HandledOrderSerializer
    filterset_class = OrderFilter

    def get_queryset(self) -> QuerySet[Order]:
        return services.in_hand(member_of(self.request))


def view_for(name: str) -> type[APIView]:
    class Act(Route):
        takes = CONSOLE.operations()[name].form.base_fields

        @extend_schema(
            **forms.described(CONSOLE.operations()[name]),
            responses={
                **dict.fromkeys([200, 201], answer("Outcome", "Done.")),
                202: PENDING,
                204: None,
                422: answer("Refusal", "Refused by a rule."),
            },
        )
        def post(self, request: Request) -> Response:
            outcome = forms.perform(CONSOLE, name, request, None)
            return respond(outcome) if outcome else Response(status=204)

    return Act


urlpatterns = [path("specialist/queue/", Queue.as_view())] + [
    path(f"specialist/{name.replace('_', '-')}/", view_for(name).as_view())
    for name in CONSOLE.operations()
]
