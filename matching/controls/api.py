from datetime import datetime
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from chxoffice.core.calendar import CHICAGO
from chxoffice.members.access import member_of
from chxoffice.members.models import Member
from chxoffice.ui.api import forms
from chxoffice.ui.api.routes import Route
from matching.controls import services
from matching.controls.models import Countdown
from matching.controls.operations import CONTROLS
from matching.controls.services import SETTINGS


class ControlsSerializer(serializers.ModelSerializer[Member]):
    cancel_at = serializers.SerializerMethodField(help_text="When cancel-after runs out.")

    class Meta:
        model = Member
        fields = ["code", *SETTINGS, "cancel_at"]

    def get_cancel_at(self, member: Member) -> datetime | None:
        countdown = Countdown.objects.filter(pk=member.pk).first()
        return countdown.due_at.astimezone(CHICAGO) if countdown else None


class CancelledSerializer(serializers.Serializer[Any]):
    id = serializers.CharField()
    symbol = serializers.CharField()
    quantity = serializers.IntegerField()


class CancelAllSerializer(ControlsSerializer):
    cancelled = CancelledSerializer(
        many=True,
        allow_null=True,
        help_text="Null: it is stored, but had not run when the wait ended.",
    )

    class Meta(ControlsSerializer.Meta):
        fields = [*ControlsSerializer.Meta.fields, "cancelled"]


def firm(request: Request) -> Member:
    return Member.objects.get(pk=member_of(request))


class Controls(Route):
    @extend_schema(summary="Read your firm's controls", responses=ControlsSerializer)
    def get(self, request: Request) -> Response:
        return Response(ControlsSerializer(firm(request)).data)


def view_for(name: str) -> type[APIView]:
    operation = CONTROLS.operations()[name]
    shape = CancelAllSerializer if name == "cancel_all" else ControlsSerializer

    class Act(Route):
        takes, strict = operation.form.base_fields, bool(operation.form.base_fields)
        throttle_classes = () if name == "kill_switch" else APIView.throttle_classes

        def gets_out(self, request: Request) -> bool:
            return name in ("cancel_all", "cancel_after")

        @extend_schema(**forms.described(operation), responses=shape)
        def post(self, request: Request) -> Response:
            record = forms.perform(CONTROLS, name, request, firm(request))
            member: Any = firm(request)
            member.cancelled = record and services.cancelled_by(member.pk, record)
            return Response(shape(member).data)

    class Change(Act):
        @extend_schema(
            summary="Change some limits",
            description="Those that are left out stay as they are, and null lifts one.",
            request=forms.described(operation)["request"],
            responses=ControlsSerializer,
        )
        def patch(self, request: Request) -> Response:
            forms.perform(CONTROLS, name, request, firm(request), partial=True)
            return Response(ControlsSerializer(firm(request)).data)

    return Change if name == "limits" else Act


urlpatterns = [path("controls/", Controls.as_view())] + [
    path(f"controls/{name.replace('_', '-')}/", view_for(name).as_view())
    for name in CONTROLS.operations()
]
