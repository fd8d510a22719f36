"""The rulebook over REST. It is public."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from chxoffice.core import clock
from chxoffice.rulebook import versions, views
from chxoffice.ui.api.errors import checked
from chxoffice.ui.api.routes import Route


class AsOf(serializers.Serializer[Any]):
    as_of = serializers.DateField(default=clock.today, help_text="Today, if absent.")


class Search(AsOf):
    q = serializers.CharField(
        required=False, allow_blank=True, max_length=200, help_text="Words that must all occur."
    )


class RuleSerializer(serializers.Serializer[Any]):
    citation = serializers.CharField()
    article = serializers.CharField()
    title = serializers.CharField()
    text = serializers.CharField()
    filing = serializers.CharField()
    wording = serializers.CharField(
        source="source", help_text="Whose words these are: a filing's or the operator's."
    )
    since = serializers.DateField(allow_null=True, help_text="Null: it is undated.")
    reserved = serializers.BooleanField()
    enforced_by = serializers.ChoiceField(["engine", "procedure", "staff"])
    assumptions = serializers.ListField(child=serializers.CharField())
    parameters = serializers.DictField()


class Rules(Route):
    query = ("as_of", "q")
    permission_classes = [AllowAny]

    @extend_schema(
        summary="Read the rulebook on a day",
        parameters=[Search],
        responses=inline_serializer(
            "Rules",
            {"results": RuleSerializer(many=True), "next": serializers.URLField(allow_null=True)},
        ),
    )
    def get(self, request: Request) -> Response:
        query = checked(Search, request.query_params)
        rules = views.search(query["as_of"], query.get("q", ""))
        return Response({"results": RuleSerializer(rules, many=True).data, "next": None})


class Parameters(Route):
    query = ("as_of",)
    permission_classes = [AllowAny]

    @extend_schema(
        summary="Read the parameters on a day, by name",
        parameters=[AsOf],
        responses={200: {"type": "object"}},
    )
    def get(self, request: Request) -> Response:
        return Response(versions.parameters(checked(AsOf, request.query_params)["as_of"]))


urlpatterns = [path("rules/", Rules.as_view()), path("parameters/", Parameters.as_view())]
