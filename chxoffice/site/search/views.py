from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.site.search.finders import Search
from chxoffice.site.search.query import MAX_LENGTH, BadQuery, Query
from chxoffice.ui.navigation import in_office


def page(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    context: dict[str, Any] = {"title": "Search", "searched": text[:MAX_LENGTH]}
    try:
        if text:
            query = context["query"] = Query(text)
            context["groups"] = list(Search(request.user, query, in_office(request)).groups())
    except BadQuery as error:
        context["problem"] = str(error)
    return render(request, "site/search.html", context)
