"""Cases on the member pages. Papers, decisions and archives are served to staff here too."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.db.models import Prefetch
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from chxoffice.core.roles import FIRM
from chxoffice.members.access import member_of, user_of
from chxoffice.ui import backoffice
from chxoffice.ui.pages import paged
from reviews.cases import archive, papers, pdf, procedure
from reviews.cases.case_file import CaseFile
from reviews.cases.letters import Letter
from reviews.cases.models import Case, Deadline


@login_required
def cases(request: HttpRequest) -> HttpResponse:
    member = member_of(request)
    ours = Deadline.objects.filter(member=member, state="open").order_by("due_at")
    own = Case.objects.filter(parties=member).prefetch_related(Prefetch("deadlines", ours, "ours"))
    buttons = [
        (operation.label, reverse("new-case", args=[route, name]))
        for route, kind in procedure.PROCEDURES.items()
        for name, operation in kind.offered(request.user, None).items()
    ]
    context: dict[str, Any] = {"page": paged(request, own.order_by("-pk")), "buttons": buttons}
    context["withheld"] = [
        pair
        for kind in procedure.PROCEDURES.values()
        for pair in kind.withheld(request.user, None, FIRM)
    ]
    return render(request, "cases/list.html", context)


@login_required
def case(request: HttpRequest, pk: int) -> HttpResponse:
    case_file = CaseFile.of(user_of(request), pk)
    if case_file.inside:
        return redirect(backoffice.address(case_file.case))
    kind = procedure.of(case_file.case)
    offered = kind.offered(request.user, case_file.case)
    buttons = [(op.label, reverse("case-do", args=[pk, name])) for name, op in offered.items()]
    offers = {"buttons": buttons, "withheld": kind.withheld(request.user, case_file.case, FIRM)}
    return render(request, "cases/case.html", kind.page_context(case_file) | offers)


@login_required
def begin(request: HttpRequest, route: str, name: str) -> HttpResponse:
    if route not in procedure.PROCEDURES:
        raise Http404
    return _form_page(request, procedure.PROCEDURES[route], name, None)


@login_required
def act(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    case = CaseFile.of(user_of(request), pk).case
    return _form_page(request, procedure.of(case), name, case)


def _form_page(
    request: HttpRequest, kind: procedure.Procedure, name: str, case: Any
) -> HttpResponse:
    member_of(request)
    return kind.form_page(
        request,
        name,
        case,
        address=lambda subject: reverse("case", args=[subject.pk]) if subject else reverse("cases"),
    )


@login_required
def decision(request: HttpRequest, pk: int, number: int) -> HttpResponse:
    case_file = CaseFile.of(user_of(request), pk)
    found = get_object_or_404(case_file.decisions(), pk=number)
    context = {"case_file": case_file, "decision": found}
    written = Letter(case_file, found, request.GET.get("member"))
    return render(request, "cases/decision.html", context | {"letter": written})


@login_required
def letter(request: HttpRequest, pk: int, number: int) -> HttpResponseBase:
    """Here the number is the decision's place in its case, as it is over REST."""
    case_file = CaseFile.of(user_of(request), pk)
    return pdf.download(Letter.numbered(case_file, number, request.GET.get("member")))


@login_required
def paper(request: HttpRequest, pk: int, number: int) -> HttpResponseBase:
    readable = CaseFile.of(user_of(request), pk).attachments()
    return papers.download(get_object_or_404(readable, pk=number))


@login_required
def whole(request: HttpRequest, pk: int) -> HttpResponseBase:
    return archive.download(CaseFile.of(user_of(request), pk))
