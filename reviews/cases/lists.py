"""Staff's lists of cases: the queue of every kind, and the base of each kind's own."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from django.contrib import admin
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from chxoffice.core import clock
from chxoffice.core.roles import STAFF
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.downloads import Table
from chxoffice.ui.pages import paged
from chxoffice.ui.tags import pill
from reviews.cases.filters import CaseFilters, QueueFilters, with_words
from reviews.cases.models import UNOWNED, Case, Deadline

NEVER = datetime(9000, 1, 1, tzinfo=UTC)


class CaseList(ReadOnlyAdmin):
    list_display = ["id", "title", "stage", "urgency", "opened_at"]  # what it can be sorted by
    search_fields = ["title"]
    search_help_text = "Words or a number"
    filters: Any = CaseFilters
    ordering: ClassVar[Any] = ["-pk"]

    def get_queryset(self, request: Any) -> QuerySet[Any]:
        """Each has its next deadline. A firm's user, even on a committee, is told of no owner."""
        running = Deadline.objects.filter(case=OuterRef("pk"), state=Deadline.State.OPEN)
        first = running.order_by("due_at", "pk")[:1]
        cases: QuerySet[Any] = self.model._default_manager.annotate(
            due_at=Subquery(first.values("due_at")),
            due=Subquery(first.values("label")),
            due_from=Subquery(first.values("member")),
            is_deadlocked=Exists(
                Case.objects.filter(pk=OuterRef("pk"), ballots__state="deadlocked")
            ),
            soonest=Coalesce("due_at", Value(NEVER)),
            owner_name=Value("") if request.user.member_id else F("owner__username"),
        )
        return cases.filter(Case.inside(request.user))

    def get_search_results(self, request: Any, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return queryset.filter(with_words(search_term, request.user)), False

    def export(self, rows: QuerySet[Any]) -> Table:
        header = ["case", "kind", "title", "status", "parties", "owner"]
        return [*header, "opened_at", "closed_at", "next_deadline", "due_at"], (
            (
                *(case.pk, case.kind_name, case.title, case.status),
                " ".join(party.pk for party in case.parties.all()),
                *(case.owner_name, case.opened_at, case.closed_at, case.due, case.due_at),
            )
            for case in rows.prefetch_related("parties").iterator(2000)
        )

    def page(
        self, request: HttpRequest, template: str, subject: Any, context: dict[str, Any]
    ) -> HttpResponse:
        if listing := context.get("listing"):
            rows = listing.found.select_related("owner").prefetch_related("parties")
            sorts = {column.name: column for column in listing.columns}
            template = "cases/queue.html"
            context = context | {"page": paged(request, rows), "columns": sorts}
        return self.show(request, template, subject, context)

    def show(
        self, request: HttpRequest, template: str, subject: Any, context: dict[str, Any]
    ) -> HttpResponse:
        return super().page(request, template, subject, context)

    @admin.display(description="status", ordering="status")
    def stage(self, case: Case) -> str:
        return pill(case.status)

    @admin.display(description="time left", ordering="soonest")
    def urgency(self, case: Any) -> Any:
        return case.due_at


class Queue(CaseList):
    """It is not registered, because a case's page is its kind's."""

    roles = STAFF
    filters = QueueFilters
    ordering = [F("closed_at").desc(nulls_first=True), "soonest", "pk"]

    def show(
        self, request: HttpRequest, template: str, subject: Any, context: dict[str, Any]
    ) -> HttpResponse:
        counts = (
            self.get_queryset(request)
            .filter(closed_at=None)
            .aggregate(
                open=Count("pk"),
                mine=Count("pk", filter=Q(owner=request.user.pk)),
                unowned=Count("pk", filter=UNOWNED),
                overdue=Count("pk", filter=Q(due_at__lt=clock.now())),
            )
        )
        return render(request, template, context | {"title": "Case queue", "counts": counts})


def queue(request: HttpRequest) -> Any:
    return Queue(Case, admin.site).changelist_view(request)
