from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chxoffice.members.access import member_of, user_of
from chxoffice.ui.api import forms
from chxoffice.ui.api.routes import ListRoute, Route
from chxoffice.ui.api.shapes import answer
from reviews.registrations import services
from reviews.registrations.models import Registration


class RegistrationSerializer(serializers.ModelSerializer[Registration]):
    symbol = serializers.CharField(source="security_id")
    status = serializers.CharField()
    dealer = serializers.BooleanField(source="is_dealer")
    exempt_credit = serializers.BooleanField(source="is_dealer")

    class Meta:
        model = Registration
        fields = ["id", "symbol", "status", "dealer", "exempt_credit", "application"]


@extend_schema(summary="List your registrations as a market maker")
class Registrations(ListRoute[Registration]):
    queryset = Registration.objects.none()
    serializer_class = RegistrationSerializer

    def get_queryset(self) -> QuerySet[Registration]:
        return Registration.objects.filter(member=member_of(self.request))


class Withdraw(Route):
    @extend_schema(
        summary="Withdraw a registration",
        request=None,
        responses={200: RegistrationSerializer, 422: answer("Refusal", "Refused by a rule.")},
    )
    def post(self, request: Request, pk: int) -> Response:
        registration = get_object_or_404(Registration, pk=pk, member=member_of(request))
        forms.once(request, lambda: services.withdraw(user_of(request), registration))
        return Response(RegistrationSerializer(registration).data)


urlpatterns = [
    path("registrations/", Registrations.as_view()),
    path("registrations/<int:pk>/withdraw/", Withdraw.as_view()),
]
