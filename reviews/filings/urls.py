"""A filing's printed form, and a what-if's CSV."""

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path

from chxoffice.members.access import user_of
from chxoffice.ui import downloads, pdf
from matching.analysis.whatif import Change
from reviews.cases.case_file import CaseFile
from reviews.filings import findings, printed, public
from reviews.filings.models import Filing

STREAMED_ABOVE = 10_000  # orders


@login_required
def form_19b4(request: HttpRequest, pk: int) -> HttpResponse:
    filing = CaseFile.of(user_of(request), pk, Filing).case
    context = {"filing": filing, "facts": printed.cover(filing), "items": printed.items(filing)}
    return render(request, "filings/form_19b4.html", context)


@login_required
def printed_form(request: HttpRequest, pk: int) -> HttpResponseBase:
    filing = CaseFile.of(user_of(request), pk, Filing).case
    return pdf.download(printed.render(filing), f"{filing.number}.pdf")


@login_required
def fates(request: HttpRequest, pk: int, number: int) -> HttpResponseBase:
    filing = CaseFile.of(user_of(request), pk, Filing).case
    replay = get_object_or_404(filing.trials, pk=number, status="done")
    file = downloads.download(
        f"what-if-{number}", "csv", (Change._fields, findings.changes(replay))
    )
    is_long = replay.report["changed"] > STREAMED_ABOVE
    return file if is_long else HttpResponse(file.getvalue(), headers=dict(file.items()))


urlpatterns = [
    path("filings/", public.filings, name="filings"),
    path("filings/feed.atom", public.Atom(), name="filings-feed"),
    path("filings/models/", public.models, name="model-filings"),
    path("filings/<slug:number>/", public.filing, name="filing"),
    path("filings/<int:pk>/form/", form_19b4, name="form-19b4"),
    path("filings/<int:pk>/form.pdf", printed_form, name="form-19b4-pdf"),
    path("filings/<int:pk>/what-if/<int:number>.csv", fates, name="what-if-csv"),
]
