from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.core import clock, closures
from chxoffice.site.search.finders import Search
from chxoffice.site.search.query import MAX_LENGTH, Query
from chxoffice.site.search.when import BadQuery
from chxoffice.ui.navigation import in_office

LOOKED_BACK = 5  # trading days


def page(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    context: dict[str, Any] = {"title": "Search", "searched": text[:MAX_LENGTH]}
    try:
        context |= _answer(request.user, text, in_office(request)) if text else {}
    except BadQuery as error:
        context["problem"] = str(error)
    return render(request, "site/search.html", context)


def _answer(user: Any, text: str, office: bool) -> dict[str, Any]:
    query = Query(text, names=office)
    search = Search(user, query, office)
    is_earlier = bool(query.period and not query.day and _look_back(search))
    groups = list(search.groups())
    if not groups and query.kinds and not (query.period or query.numbers):
        groups = list(Search(user, Query(text, names=office, plain=True), office).groups())
    return {"query": query, "groups": groups, "is_earlier": is_earlier}


def _look_back(search: Search) -> bool:
    """If today has no such trade or order, move the query to the latest day that has."""
    days, query, day = closures.calendar(), search.query, clock.today()
    finders = [find for find in (search.trades, search.orders) if query.wants(find.__name__)]
    for _ in range(1 + LOOKED_BACK):
        if any((group := find()) and group.hits for find in finders):
            return query.day is not None
        query.day = day = days.add_trading_days(day, -1)
    query.day = None
    return False
