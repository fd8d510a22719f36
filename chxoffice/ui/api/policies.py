"""Content negotiation, paging and the rate limit."""

from collections.abc import Iterable
from typing import Any

import msgspec
from django.conf import settings
from django.http import Http404
from rest_framework import exceptions
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import Cursor, CursorPagination
from rest_framework.parsers import BaseParser
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from chxoffice.ui.api import allowance


class FirstChoice(DefaultContentNegotiation):
    def select_parser(self, request: Request, parsers: Iterable[BaseParser]) -> BaseParser | None:
        """Read a body as JSON whatever its label: `curl -d` calls it a form."""
        return super().select_parser(request, parsers) or next(iter(parsers))

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        """A route has one form of answer, such as a CSV file, so `Accept` is no cause to refuse."""
        try:
            return super().select_renderer(request, renderers, format_suffix)
        except (exceptions.NotAcceptable, Http404):
            return renderers[0], renderers[0].media_type


class Pages(CursorPagination):
    """Newest first."""

    ordering = "-pk"
    page_size = 100
    page_size_query_param = "limit"
    max_page_size = 1000

    def get_page_size(self, request: Request) -> int | None:
        text = request.query_params.get("limit") or "1"
        if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text)):
            raise exceptions.ValidationError({"limit": ["Expected a whole number, 1 or more."]})
        return super().get_page_size(request)

    def decode_cursor(self, request: Request) -> Cursor | None:
        try:
            cursor = super().decode_cursor(request)
            if cursor and not self.is_position(cursor.position or "0"):
                raise exceptions.NotFound
        except exceptions.NotFound:
            raise exceptions.ValidationError({"cursor": ["Not a cursor of this list."]}) from None
        return cursor

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        """DRF describes the links in OpenAPI 3.0's way."""
        link = {"type": ["string", "null"], "format": "uri"}
        properties = {"results": schema, "next": link, "previous": link}
        return {"type": "object", "properties": properties, "required": list(properties)}

    def is_position(self, text: Any) -> bool:
        return bool(text.isascii() and text.isdigit() and len(text) < 19)


class RateLimit(BaseThrottle):
    """Past the limit, a request may still go if its view's `gets_out` vouches for it."""

    def allow_request(self, request: Any, view: object) -> bool:
        if not settings.RATE_LIMIT:
            return True
        who, gets_out = request.user.pk or self.get_ident(request), getattr(view, "gets_out", None)
        request.allowance = allowance.draw(who)
        return bool(
            request.allowance >= 0 or (gets_out and gets_out(request) and allowance.draw_exit(who))
        )

    def wait(self) -> float:
        return allowance.seconds_left()


class Renderer(JSONRenderer):
    """msgspec is several times as fast as DRF's own, and takes the engine's structs as they are."""

    def render(self, data: Any, *args: Any, **kwargs: Any) -> bytes:
        return b"" if data is None else msgspec.json.encode(data, enc_hook=_text)


def _text(value: object) -> str:
    return "".join(list(str(value)))  # exactly a str, from a price or from a subclass of str
