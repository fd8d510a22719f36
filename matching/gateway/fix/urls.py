"""A firm's own FIX sessions, for its administrator; and any session's log as a file."""

from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse

from chxoffice.core.roles import Role, require
from chxoffice.members.access import user_of
from chxoffice.ui import downloads
from matching.gateway.fix import log, operations, services
from matching.gateway.models import FixSession

SESSIONS = operations.Sessions()


def _find(request: HttpRequest, pk: str) -> FixSession:
    require(user := user_of(request), *services.MANAGERS)
    row = get_object_or_404(FixSession, pk=pk)
    if not services.may_manage(user, row.member_id):
        raise Http404
    return row


@login_required
def page(request: HttpRequest, pk: str) -> HttpResponse:
    row = _find(request, pk)
    offered = SESSIONS.offered(request.user, row).items()
    buttons = [(each.label, reverse("fix-session-do", args=[pk, name])) for name, each in offered]
    context = {
        "buttons": buttons,
        "withheld": SESSIONS.withheld(request.user, row, [Role.FIRM_ADMIN]),
    }
    return render(request, "fix/session.html", operations.page_context(request, row) | context)


@login_required
def act(request: HttpRequest, name: str, pk: str | None = None) -> HttpResponse:
    row = None if pk is None else _find(request, pk)
    return SESSIONS.form_page(
        request,
        name,
        row,
        address=lambda row: reverse("fix-session", args=[row.pk]) if row else reverse("firm"),
    )


@login_required
def download(request: HttpRequest, pk: str) -> HttpResponseBase:
    blocks = _find(request, pk).blocks.order_by("pk").iterator(100)
    lines = (line for block in blocks for line in log.lines(block))
    rows = ((line.at, "sent" if line.is_sent else "received", line.text) for line in lines)
    return downloads.download(f"fix-{pk}", "csv", (["at", "direction", "message"], rows))


urlpatterns = [
    path("firm/fix/do/<slug:name>/", act, name="fix-session-do"),
    path("firm/fix/<slug:pk>/", page, name="fix-session"),
    path("firm/fix/<slug:pk>/log.csv", download, name="fix-log"),
    path("firm/fix/<slug:pk>/do/<slug:name>/", act, name="fix-session-do"),
]
