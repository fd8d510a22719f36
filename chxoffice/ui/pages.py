"""Small helpers for the member pages."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views import defaults

from chxoffice.runtime import connections

View = Callable[[HttpRequest], HttpResponse]

PAGE_SIZE = 50


class Page(NamedTuple):
    rows: list[Any]
    previous: int | None
    next: int | None


def paged(request: HttpRequest, rows: QuerySet[Any] | Callable[[int, int], list[Any]]) -> Page:
    """One page of rows. It does not count them all, so its cost does not grow with the table."""
    text = request.GET.get("page") or request.GET.get("p", "")  # the latter is the admin's own
    number = max(1, int(text)) if text.isascii() and text.isdigit() and len(text) < 8 else 1
    start, stop = (number - 1) * PAGE_SIZE, number * PAGE_SIZE + 1
    found = rows(start, stop) if callable(rows) else list(rows[start:stop])
    return Page(found[:PAGE_SIZE], number - 1 or None, number + 1 if found[PAGE_SIZE:] else None)


def back(request: HttpRequest, default: str) -> HttpResponse:
    """Return to the page that a button was on."""
    page = request.headers.get("Referer", "")
    return redirect(page if url_has_allowed_host_and_scheme(page, request.get_host()) else default)


def server_error(request: HttpRequest) -> HttpResponse:
    """Plain text, because a page's frame needs the database."""
    if not isinstance(sys.exception(), connections.OUTAGES):
        return defaults.server_error(request)
    text = "The database is unavailable. Reload this page: nothing that you sent is done twice."
    return HttpResponse(text, "text/plain", status=503, headers={"Retry-After": "1"})
