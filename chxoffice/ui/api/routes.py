"""The base of every route: nothing in a request's address is dropped without a word."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, ClassVar, TypeVar
from urllib.parse import quote

from django.db.models import Model
from django.http import QueryDict
from rest_framework import generics
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from chxoffice.ui.api import allowance

M = TypeVar("M", bound=Model)

NEAR = 0.7  # as difflib measures it: a little less than one slip in a name of four letters
MOST_NAMED = 10
MAX_PARAMETERS = 50


class Route(APIView):
    query: ClassVar[Collection[str]] = ()  # the parameters that it reads
    takes: ClassVar[Collection[str]] = ()  # the fields of a write's body
    mistaken: ClassVar[dict[str, str]] = {}  # other names that people try for its parameters
    strict: ClassVar[bool] = False  # what it ignored could have narrowed what it does
    ignored: Collection[str] = ()

    def parameters(self) -> Collection[str]:
        return self.query

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.query_params:
            request._request.GET = self._checked(request)

    def finalize_response(self, request: Request, response: Response, *a: Any, **k: Any) -> Any:
        if self.ignored:
            names = ", ".join(quote(name[:40], safe="") for name in [*self.ignored][:MOST_NAMED])
            response["Warning"] = f'299 - "Unknown parameters were ignored: {names}"'
        if (left := getattr(request, "allowance", None)) is not None:
            for name, value in allowance.headers(left).items():
                response[name] = value
        if getattr(request, "repeated", False):
            response["Idempotent-Replayed"] = "true"
        return super().finalize_response(request, response, *a, **k)

    def _checked(self, request: Request) -> Any:
        """The known parameters, in lower case. A slip of the pen is refused; others are named."""
        if len(request.query_params) > MAX_PARAMETERS:
            raise ValidationError({"query": [f"At most {MAX_PARAMETERS} parameters."]})
        known, body = self.parameters(), () if request.method == "GET" else self.takes
        kept, faults, ignored = QueryDict(mutable=True), {}, []
        for given, values in request.query_params.lists():
            name = given.lower()
            if name in known:
                if len({*values, *kept.getlist(name)}) > 1:
                    faults[given] = ["Given more than once."]
                kept[name] = values[0]
            elif near := get_close_matches(
                self.mistaken.get(name, name[:40]), [*known, *body], 1, NEAR
            ):
                method = "PATCH" if request.method == "DELETE" else request.method
                advice = "{} goes in the body of a {}." if near[0] in body else "Did you mean {}?"
                faults[given] = [f"No such parameter. {advice.format(near[0], method)}"]
            elif (name, values) == ("format", ["json"]):
                continue
            elif self.strict:
                faults[given] = ["No such parameter."]
            else:
                ignored.append(given)
        self.ignored = ignored
        if faults:
            raise ValidationError(faults)
        return kept


class ListRoute(Route, generics.ListAPIView[M]):
    def parameters(self) -> Collection[str]:
        if self.request.method not in ("GET", "HEAD"):
            return self.query
        filters = getattr(self, "filterset_class", None)
        return [*self.query, "cursor", "limit", *(filters.base_filters if filters else ())]
