"""Reports, on a page and over REST."""

from itertools import islice
from typing import Any

from django import forms
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from chxoffice.core import clock
from chxoffice.members.access import user_of
from chxoffice.members.models import Member, User
from chxoffice.ui.api.routes import Route
from chxoffice.ui.downloads import FORMATS, XLSX, download
from chxoffice.ui.forms import date_field
from matching.files import reports
from matching.trading.reports import Table

SHOWN = 200
BYTES = "application/octet-stream"  # first in the schema: a generated client knows it for a file


class Query(forms.Form):
    date = date_field(required=False)
    member = forms.ModelChoiceField(Member.objects.all(), required=False, empty_label="All members")


def build(user: User, name: str, query: Query) -> Table:
    """A member's user gets its own firm, whatever it asks for."""
    if name not in reports.REPORTS:
        raise Http404("No such report.")
    if name not in reports.open_to(user):
        raise PermissionDenied("This report is not part of your role.")
    chosen = query.cleaned_data["member"]
    member = user.member_id or (chosen.pk if chosen else None)
    return reports.REPORTS[name].build(
        reports.Scope(query.cleaned_data["date"] or clock.today(), member)
    )


@login_required
def page(request: HttpRequest) -> HttpResponseBase:
    user, query = user_of(request), Query(request.GET)
    if not (offered := reports.open_to(user)):
        raise PermissionDenied("Reports are not part of your role.")
    context: dict[str, Any] = {"reports": offered, "query": query, "today": clock.today()}
    if (name := request.GET.get("report")) and query.is_valid():
        header, rows = table = build(user, name, query)
        if (kind := request.GET.get("as")) in FORMATS:
            return download(name, str(kind), table, marked=True)
        context |= {"shown": offered[name], "header": header, "rows": list(islice(rows, SHOWN))}
    return render(request, "files/reports.html", context)


class Download(Route):
    query = Query.base_fields

    @extend_schema(
        summary="Download a report",
        parameters=[
            OpenApiParameter("name", str, "path", enum=list(reports.REPORTS)),
            OpenApiParameter("kind", str, "path", enum=list(FORMATS)),
            OpenApiParameter("date", OpenApiTypes.DATE),
            OpenApiParameter("member", str, description="For staff."),
        ],
        responses={(200, kind): OpenApiTypes.BINARY for kind in (BYTES, "text/csv", XLSX)},
    )
    def get(self, request: Request, name: str, kind: str) -> StreamingHttpResponse:
        asked = request.query_params.dict()
        query = Query(asked | {"member": asked.get("member", "").upper()})
        if kind not in FORMATS:
            raise Http404("A report is .csv or .xlsx.")
        if not query.is_valid():
            raise ValidationError(
                {field: list(map(str, errors)) for field, errors in query.errors.items()}
            )
        return download(name, kind, build(user_of(request), name, query))
