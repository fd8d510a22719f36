"""The rulebook's public pages."""

import itertools
from datetime import date
from itertools import pairwise
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render

from chxoffice.core import clock
from chxoffice.rulebook import printing, references, services, versions
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.redline import Redline
from chxoffice.ui import pdf
from chxoffice.ui.forms import date_field


class Query(forms.Form):
    as_of = date_field(required=False)
    q = forms.CharField(required=False, max_length=200)
    against = forms.IntegerField(required=False, min_value=1)

    def day(self) -> date:
        self.is_valid()
        return self.cleaned_data.get("as_of") or clock.today()


def search(day: date, text: str) -> list[Rule]:
    """The rules in which every word occurs."""

    def matches(rule: Rule) -> bool:
        parts = rule.citation, rule.article, rule.title, rule.text, rule.filing
        labels = (about.label for _, about, _ in rule.terms)
        whole = " ".join([*parts, *rule.assumptions, *rule.parameters, *labels]).casefold()
        return all(word in whole for word in text.casefold().split())

    return list(filter(matches, versions.rulebook(day).values()))


def rulebook(request: HttpRequest) -> HttpResponse:
    query = Query(request.GET)
    day = query.day()
    context = {"query": query, "day": day, "rules": search(day, query.cleaned_data.get("q", ""))}
    return render(request, "rulebook/rules.html", context)


def printed(request: HttpRequest) -> HttpResponseBase:
    query = Query(request.GET)
    if not query.is_valid():
        return render(
            request, "rulebook/rules.html", {"query": query, "day": query.day()}, status=400
        )
    return pdf.download(printing.rulebook(query.day()), f"rulebook-{query.day()}.pdf")


def rule(request: HttpRequest, anchor: str) -> HttpResponse:
    citation = next((c for c, rule in versions.known().items() if rule.anchor == anchor), None)
    if citation is None:
        raise Http404
    query, series = Query(request.GET), versions.series(citation)
    day = query.day()
    book, shown = versions.rulebook(day), versions.on(series, day)
    against, redline = min(query.cleaned_data.get("against") or 0, len(series)), None
    if against:
        first, second = sorted([against - 1, series.index(shown)])
        redline = Redline(series[first], series[second])
    changes = [None, *(Redline(old, new) for old, new in pairwise(series))]
    user: Any = request.user
    context = {
        "query": query,
        "day": day,
        "rule": shown,
        "is_absent": citation not in book,
        "is_unadopted": shown.since == date.max,
        "article": book.get(citation, shown).article,
        "history": list(zip(itertools.count(1), series, changes))[::-1],
        "redline": redline,
        "against": against,
        "cited_by": references.citing(citation, book.values()),
        "may_reword": user.is_authenticated and user.has_role(*services.EDITORS),
    }
    return render(request, "rulebook/rule.html", context)
