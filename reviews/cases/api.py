"""Each procedure's REST routes: its list, each case, and a POST for each operation.

`create` is a POST to the list. Every POST answers 201 with the case as it then stands.
"""

from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from chxoffice.members.access import user_of
from chxoffice.ui.api import forms
from chxoffice.ui.api.routes import ListRoute, Route
from chxoffice.ui.api.shapes import answer
from reviews.cases import archive, papers, pdf
from reviews.cases.case_file import CaseFile
from reviews.cases.letters import Letter
from reviews.cases.models import Case
from reviews.cases.procedure import PROCEDURES, Procedure
from reviews.cases.serializers import CaseSerializer, CaseSummarySerializer

FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}
COPY = OpenApiParameter("member", str, description="For staff: the party whose copy is wanted.")


class CaseFilter(filters.FilterSet):
    status = filters.CharFilter(lookup_expr="iexact")


def routes(kind: Procedure) -> list[URLPattern]:
    model, name = kind.model, kind.model._meta.verbose_name
    shape = type(f"{model.__name__}Serializer", (kind.Fields, CaseSerializer), {"__doc__": ""})

    def read(request: Request, pk: int) -> CaseFile:
        return CaseFile.of(user_of(request), pk, model)

    def poster(operation_name: str) -> Any:
        operation = kind.operations()[operation_name]

        @extend_schema(
            **forms.described(operation),
            responses={201: shape, 422: answer("Refusal", "Refused by a rule.")},
        )
        def post(self: APIView, request: Request, pk: int | None = None) -> Response:
            case = None if pk is None else read(request, pk).case
            result = forms.perform(kind, operation_name, request, case)
            made = result.pk if isinstance(result, model) else pk
            return Response(shape(read(request, made or 0)).data, status=201)

        return post

    class Cases(ListRoute[Case]):
        queryset = Case.objects.none()
        serializer_class = CaseSummarySerializer
        filterset_class = CaseFilter

        def get_queryset(self) -> QuerySet[Case]:
            user = user_of(self.request)
            return Case.objects.filter(Case.visible(user), kind=model._meta.model_name)

        @extend_schema(summary=f"List the {model._meta.verbose_name_plural} that you may see")
        def get(self, request: Request, *args: Any, **kwargs: Any) -> Response:
            return self.list(request)

        if "create" in kind.operations():
            post, takes = poster("create"), kind.operations()["create"].form.base_fields

    class One(Route):
        @extend_schema(summary=f"Read one {name}", responses=shape)
        def get(self, request: Request, pk: int) -> Response:
            return Response(shape(read(request, pk)).data)

    class Document(Route):
        @extend_schema(summary="Download a paper", responses=FILE)
        def get(self, request: Request, pk: int, number: int) -> HttpResponseBase:
            return papers.download(get_object_or_404(read(request, pk).attachments(), pk=number))

    class Archive(Route):
        @extend_schema(summary="Download the whole case", responses=FILE)
        def get(self, request: Request, pk: int) -> HttpResponseBase:
            return archive.download(read(request, pk))

    class Written(Route):
        query = ["member"]

        @extend_schema(
            summary="Download a decision as a letter",
            description="A case's decisions are numbered from 1. A party gets its own copy.",
            parameters=[COPY],
            responses=FILE,
        )
        def get(self, request: Request, pk: int, number: int) -> HttpResponseBase:
            member = request.query_params.get("member")
            return pdf.download(Letter.numbered(read(request, pk), number, member))

    found = [
        path(f"{kind.route}/", Cases.as_view()),
        path(f"{kind.route}/<int:pk>/", One.as_view()),
        path(f"{kind.route}/<int:pk>/documents/<int:number>/", Document.as_view()),
        path(f"{kind.route}/<int:pk>/archive/", Archive.as_view()),
        path(f"{kind.route}/<int:pk>/decisions/<int:number>.pdf", Written.as_view()),
    ]
    for operation_name, operation in kind.operations().items():
        if operation_name != "create":
            parsers = [MultiPartParser] if forms.takes_file(operation.form) else []
            members = {
                "post": poster(operation_name),
                "takes": operation.form.base_fields,
                "parser_classes": [*APIView.parser_classes, *parsers],
            }
            view: Any = type("Act", (Route,), members)
            prefix = kind.route if operation.on_list else f"{kind.route}/<int:pk>"
            found.append(path(f"{prefix}/{operation_name.replace('_', '-')}/", view.as_view()))
    return found


urlpatterns = [route for kind in PROCEDURES.values() for route in routes(kind)]
