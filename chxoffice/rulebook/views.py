"""The rulebook's public pages."""

from datetime import date

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.core import clock
from chxoffice.rulebook import services, versions
from chxoffice.rulebook.filed import Rule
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
        whole = " ".join([*parts, *rule.assumptions, *rule.parameters]).casefold()
        return all(word in whole for word in text.casefold().split())

    return list(filter(matches, versions.rulebook(day).values()))


def rulebook(request: HttpRequest) -> HttpResponse:
    query = Query(request.GET)
    day = query.day()
    context = {"query": query, "day": day, "rules": search(day, query.cleaned_data.get("q", ""))}
    return render(request, "rulebook/rules.html", context)


def rule(request: HttpRequest, anchor: str) -> HttpResponse:
    citation = next((c for c, rule in versions.known().items() if rule.anchor == anchor), None)
    if citation is None:
        raise Http404
    query, series = Query(request.GET), versions.series(citation)
    day = query.day()
    shown = versions.on(series, day)
    against = min(query.cleaned_data.get("against") or series.index(shown), len(series))
    redline = None
    if against:
        first, second = sorted([against - 1, series.index(shown)])
        redline = versions.Redline(series[first], series[second])
    may_reword = request.user.is_authenticated and request.user.has_role(*services.EDITORS)
    context = {
        "query": query,
        "day": day,
        "rule": shown,
        "series": series,
        "may_reword": may_reword,
    }
    return render(request, "rulebook/rule.html", context | {"redline": redline, "against": against})
