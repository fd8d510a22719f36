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
from chxoffice.ui.downloads import FORMATS, XLSX, Table, download
from chxoffice.ui.forms import date_field
from matching.files import reports

SHOWN = 200
BYTES = "application/octet-stream"  # first in the schema: a generated client knows it for a file
LINKED = {  # the model that a column names
    **dict.fromkeys(["symbol", "original_symbol"], "securities.Security"),
    **dict.fromkeys(["member", "code", "buyer", "seller", "sender", "preferred"], "members.Member"),
    "trade": "trading.Trade",
}

# `from` can be no attribute's name.
Days: Any = type(
    "Days", (forms.Form,), {name: date_field(required=False) for name in ("date", "from", "to")}
)


class Query(Days):
    member = forms.ModelChoiceField(Member.objects.all(), required=False, empty_label="All members")


class Choices(Query):
    """The page's filters. It shows a single day as a range, so that either end can be moved."""

    report = forms.CharField(required=False)
    field_order = ["report"]

    def __init__(self, user: User, asked: dict[str, Any]) -> None:
        if not (asked.get("from") or asked.get("to")):
            asked |= dict.fromkeys(["from", "to"], asked.get("date") or clock.today())
        super().__init__(asked)
        titles = {name: report.title for name, report in reports.open_to(user).items()}
        self.fields["report"].widget = forms.Select(choices=titles.items())
        del self.fields["date"]
        if user.member_id:
            del self.fields["member"]


def build(user: User, name: str, query: Query) -> Table:
    """A member's user gets its own firm, whatever it asks for."""
    if name not in reports.REPORTS:
        raise Http404("No such report.")
    if name not in reports.open_to(user):
        raise PermissionDenied("This report is not part of your role.")
    given = query.cleaned_data.get
    member = user.member_id or (chosen.pk if (chosen := given("member")) else None)
    scope = reports.Scope.asked(given("date"), given("from"), given("to"), member)
    return reports.REPORTS[name].table(scope._replace(reader=user))


@login_required
def page(request: HttpRequest) -> HttpResponseBase:
    user = user_of(request)
    if not (offered := reports.open_to(user)):
        raise PermissionDenied("Reports are not part of your role.")
    query = Choices(user, request.GET.dict())
    context: dict[str, Any] = {"reports": offered, "query": query}
    if query.is_valid() and (name := query.cleaned_data["report"]):
        try:
            header, rows = table = build(user, name, query)
        except forms.ValidationError as error:
            query.add_error(None, error)
        else:
            if (kind := request.GET.get("as")) in FORMATS:
                return download(name, str(kind), table, marked=True)
            models = [LINKED.get(column) for column in header]
            cells = [list(zip(models, row, strict=True)) for row in islice(rows, SHOWN + 1)]
            context |= {"shown": offered[name], "header": header, "rows": cells[:SHOWN]}
            context["has_more"] = len(cells) > SHOWN
    return render(request, "files/reports.html", context)


class Download(Route):
    query = Query.base_fields
    mistaken = {"since": "from", "start": "from", "until": "to", "end": "to"}

    @extend_schema(
        summary="Download a report",
        parameters=[
            OpenApiParameter("name", str, "path", enum=list(reports.REPORTS)),
            OpenApiParameter("kind", str, "path", enum=list(FORMATS)),
            OpenApiParameter("date", OpenApiTypes.DATE, description="One day. Today if absent."),
            OpenApiParameter("from", OpenApiTypes.DATE, description="The first of several days."),
            OpenApiParameter(
                "to",
                OpenApiTypes.DATE,
                description=f"The last; today if absent. At most {reports.MOST_DAYS} days, or"
                f" {reports.MOST_REPLAYED_DAYS} for a report that replays the journal.",
            ),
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
