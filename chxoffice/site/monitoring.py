"""Health, readiness and Prometheus metrics."""

import logging
import os
import time
from collections.abc import Iterator
from typing import Any

from django.core.cache import cache
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, JsonResponse
from drf_spectacular.utils import extend_schema
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Histogram,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from redis import RedisError
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from chxoffice.core import clock
from chxoffice.core.roles import Role, require
from chxoffice.members.access import user_of
from chxoffice.notices.models import Email
from chxoffice.ui.pages import View
from matching.journal import health
from reviews.cases.models import Deadline

logger = logging.getLogger("chxoffice.requests")

LATENCY = Histogram("chxoffice_request_seconds", "Time to answer", ["method", "route", "status"])
METHODS = frozenset(["GET", "POST", "PUT", "PATCH", "DELETE"])


def measure(get_response: View) -> View:
    """Middleware. Requests are labelled by route, never by address, so the labels are bounded."""

    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        route = request.resolver_match.route if request.resolver_match else ""
        method = request.method if request.method in METHODS else "other"
        note(method, route, response.status_code, time.perf_counter() - started)
        return response

    return middleware


def note(method: str, route: str, status: int, seconds: float) -> None:
    LATENCY.labels(method, route, f"{status // 100}xx").observe(seconds)
    fields = {"method": method, "route": route, "status_code": status}
    logger.info("Answered", extra=fields | {"milliseconds": round(seconds * 1000)})


def healthy(request: HttpRequest) -> HttpResponse:
    """The process answers."""
    return JsonResponse({"status": "ok"})


def ready(request: HttpRequest) -> HttpResponse:
    """An order sent now would be matched."""
    try:
        problems = [f"partition {h.partition} is stalled" for h in health.partitions() if h.stalled]
    except (DatabaseError, InterfaceError):
        problems = ["the database is unavailable"]
    try:
        cache.get("ready")
    except RedisError:
        problems.append("Redis is unavailable")
    return JsonResponse({"problems": problems}, status=503 if problems else 200)


class Ping(APIView):
    """It does nothing, which makes it the benchmarks' yardstick too."""

    authentication_classes = throttle_classes = ()
    permission_classes = [AllowAny]

    @extend_schema(summary="Check that the API answers", responses={200: {"type": "object"}})
    def get(self, request: Request) -> Response:
        return Response({})


class Gauges(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        partitions = health.partitions()
        for name, about, value in (
            ("position", "Commands committed", lambda h: h.position),
            ("waiting", "Commands stored and not yet run", lambda h: h.waiting),
            ("lag_seconds", "How long the oldest work has waited", lambda h: h.lag.total_seconds()),
        ):
            gauge = GaugeMetricFamily(f"chxoffice_journal_{name}", about, labels=["partition"])
            for each in partitions:
                gauge.add_metric([str(each.partition)], value(each))
            yield gauge
        overdue = Deadline.objects.filter(state="open", due_at__lt=clock.now()).count()
        yield GaugeMetricFamily("chxoffice_overdue_deadlines", "Deadlines past and unmet", overdue)
        unsent = Email.objects.exclude(next_attempt_at=None).count()
        yield GaugeMetricFamily("chxoffice_unsent_emails", "Emails waiting to go", unsent)


@extend_schema(exclude=True)
class Metrics(APIView):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)

    def get(self, request: Request) -> HttpResponse:
        require(user_of(request), Role.MONITOR, Role.OPERATOR)
        registry = CollectorRegistry()
        registry.register(Gauges())
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            MultiProcessCollector(registry)
        else:
            registry.register(LATENCY)
        return HttpResponse(generate_latest(registry), CONTENT_TYPE_LATEST)
