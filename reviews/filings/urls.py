"""A filing's printed form, and a what-if's CSV."""

import zlib

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from chxoffice.members.access import user_of
from reviews.cases.case_file import CaseFile
from reviews.filings import proposals, public
from reviews.filings.models import Filing


@login_required
def form_19b4(request: HttpRequest, pk: int) -> HttpResponse:
    filing = CaseFile.of(user_of(request), pk, Filing).case
    steps = list(filing.steps.all())
    context = {
        "filing": filing,
        "papers": filing.attachments.defer("data"),
        "redlines": proposals.redlines(filing),
        "latest": {step.step: step for step in steps},
        "amendments": [step for step in steps if step.step == "amended"],
    }
    return render(request, "filings/form_19b4.html", context)


@login_required
def fates(request: HttpRequest, pk: int, number: int) -> HttpResponse:
    filing = CaseFile.of(user_of(request), pk, Filing).case
    replay = get_object_or_404(filing.trials, pk=number, status="done")
    headers = {"Content-Disposition": f'attachment; filename="what-if-{number}.csv"'}
    return HttpResponse(zlib.decompress(replay.fates), "text/csv; charset=utf-8", headers=headers)


urlpatterns = [
    path("filings/", public.filings, name="filings"),
    path("filings/feed.atom", public.Atom(), name="filings-feed"),
    path("filings/<slug:number>/", public.filing, name="filing"),
    path("filings/<int:pk>/form/", form_19b4, name="form-19b4"),
    path("filings/<int:pk>/what-if/<int:number>.csv", fates, name="what-if-csv"),
]
