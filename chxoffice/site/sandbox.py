"""The sandbox clock. In any other database this route is a 404."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from chxoffice.core import clock, sandbox
from chxoffice.core.roles import Role, require
from chxoffice.members.access import user_of
from chxoffice.ui.api import forms
from chxoffice.ui.api.errors import checked
from chxoffice.ui.api.routes import Route
from chxoffice.ui.api.shapes import answer
from matching.journal import runners

CATCH_UP_SECONDS = 30


class ClockSerializer(serializers.Serializer[Any]):
    now = serializers.DateTimeField(help_text="Chicago time, unless it has an offset.")


RESPONSES = {200: ClockSerializer, 404: answer("Problem", "This exchange is not a sandbox.")}


class Clock(Route):
    takes = ("now",)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        if not clock.is_sandbox():
            raise NotFound("This exchange is not a sandbox.")
        super().initial(request, *args, **kwargs)

    @extend_schema(summary="Read the sandbox clock", responses=RESPONSES)
    def get(self, request: Request) -> Response:
        require(user_of(request), Role.OPERATOR)
        return Response(ClockSerializer({"now": clock.now()}).data)

    @extend_schema(
        summary="Move the sandbox clock forward",
        description="All that falls due has run when it answers.",
        request=ClockSerializer,
        responses=RESPONSES,
    )
    def put(self, request: Request) -> Response:
        require(user_of(request), Role.OPERATOR)
        now = checked(ClockSerializer, request.data)["now"]
        forms.once(request, lambda: sandbox.move_clock(user_of(request), now))
        if not runners.catch_up(CATCH_UP_SECONDS):
            detail = "The clock has moved, but what fell due has not all run. Send this again."
            return Response({"detail": detail}, status=503)
        return self.get(request)
