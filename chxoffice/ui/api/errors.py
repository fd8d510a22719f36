"""Answering what went wrong."""

import logging
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponsePermanentRedirect, JsonResponse
from django.urls import resolve
from django.views.decorators.csrf import csrf_exempt
from rest_framework import serializers
from rest_framework.response import Response
from rest_framework.views import exception_handler

from chxoffice.core import clock
from chxoffice.core.citations import rule_url
from chxoffice.core.errors import KeyTaken, Overloaded, Refused, TooLarge
from chxoffice.runtime import connections

logger = logging.getLogger(__name__)

UNAVAILABLE = "The database is unavailable. Send the same request again."


def answer_error(error: Exception, context: dict[str, Any]) -> Response | None:
    match error:
        case Refused():
            body = {"reason": error.reason, "rule": error.rule, "detail": error.detail}
            return Response(body | {"rule_url": rule_url(error.rule, clock.today())}, status=422)
        case KeyTaken():
            return Response({"detail": str(error)}, status=409)
        case TooLarge():
            return Response({"detail": str(error)}, status=413)
        case Overloaded():
            return Response({"detail": str(error)}, status=503, headers={"Retry-After": "1"})
        case ValidationError():
            return Response(serializers.as_serializer_error(error), status=400)
        case _ if isinstance(error, connections.OUTAGES):
            logger.error("The database is unavailable: %s", error)
            return Response({"detail": UNAVAILABLE}, status=503, headers={"Retry-After": "1"})
    return exception_handler(error, context)


@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    """JSON for a wrong address. A missing last slash gets a redirect that keeps the body."""
    if not request.path.endswith("/") and resolve(f"{request.path}/").func is not no_such_route:
        address = request.get_full_path(force_append_slash=True)
        return HttpResponsePermanentRedirect(address, preserve_request=True)
    return JsonResponse({"detail": "No such route. See /api/v1/docs/."}, status=404)


def checked(shape: type[serializers.Serializer[Any]], data: Any) -> dict[str, Any]:
    serializer = shape(data=data)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
