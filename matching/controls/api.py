from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from chxoffice.members.access import member_of
from chxoffice.members.models import Member
from chxoffice.ui.api import forms
from chxoffice.ui.api.routes import Route
from matching.controls.operations import CONTROLS
from matching.controls.services import SETTINGS


class ControlsSerializer(serializers.ModelSerializer[Member]):
    class Meta:
        model = Member
        fields = ["code", *SETTINGS]


def firm(request: Request) -> Member:
    return Member.objects.get(pk=member_of(request))


class Controls(Route):
    @extend_schema(summary="Read your firm's controls", responses=ControlsSerializer)
    def get(self, request: Request) -> Response:
        return Response(ControlsSerializer(firm(request)).data)


def view_for(name: str) -> type[APIView]:
    operation = CONTROLS.operations()[name]

    class Act(Route):
        takes, strict = operation.form.base_fields, bool(operation.form.base_fields)
        throttle_classes = () if name == "kill_switch" else APIView.throttle_classes

        def gets_out(self, request: Request) -> bool:
            return name == "cancel_all"

        @extend_schema(**forms.described(operation), responses=ControlsSerializer)
        def post(self, request: Request) -> Response:
            forms.perform(CONTROLS, name, request, firm(request))
            return Response(ControlsSerializer(firm(request)).data)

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
