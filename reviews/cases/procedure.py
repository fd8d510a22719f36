"""A procedure says how one kind of case is shown and what can be done to it.

Registering it gives the kind its desk in the admin, its member pages and its REST routes.
"""

from collections.abc import Iterable
from typing import Any, ClassVar, TypeVar

from django.contrib import admin
from django.db.models import QuerySet
from rest_framework import serializers

from chxoffice.core.roles import FIRM, OFFICE, Role
from chxoffice.ui.backoffice import Desk
from chxoffice.ui.operations import Operations, operation
from chxoffice.ui.tags import pill, words
from matching.journal import runners
from reviews.cases import forms, papers
from reviews.cases.models import Case
from reviews.cases.reading import Reading

Facts = list[tuple[str, object]]
PROCEDURES: dict[str, "Procedure"] = {}  # by route


class Procedure(Operations):
    model: ClassVar[type[Case]]
    route: ClassVar[str]
    icon = "gavel"
    section = "Cases"
    has_ballots = False
    panels: str | None = None  # a template for what only this kind has

    class Fields(serializers.Serializer[Any]):
        """What the API adds to the fields of every case. It reads a `Reading`."""

    def facts(self, reading: Reading) -> Facts:
        return []

    def panel_context(self, reading: Reading) -> dict[str, Any]:
        return {}

    def archive_files(self, reading: Reading) -> Iterable[tuple[str, Iterable[bytes]]]:
        """Names and contents that the kind adds to its archive."""
        return ()

    def after_operation(self) -> None:
        runners.settle(seconds=5)  # whatever was sent to the engine shows in the answer

    def stage(self, subject: Case) -> str:
        return words(subject.status)

    def page_context(self, reading: Reading) -> dict[str, Any]:
        context = {"reading": reading, "case": reading.case, "facts": self.facts(reading)}
        return context | {"panels": self.panels} | self.panel_context(reading)

    @operation(
        "Add a paper",
        forms.PaperForm,
        roles=[*FIRM, *OFFICE],
        when=lambda user, case: not case.closed_at,
    )
    def documents(self, request: Any, case: Case, **fields: Any) -> None:
        papers.attach(request.user, case, **fields)


class CaseDesk(Desk):
    procedure: Procedure
    list_display = ["id", "title", "stage", "opened_at"]
    list_display_links = ["id", "title"]
    list_filter = ["status"]
    search_fields = ["title"]
    ordering = ["-pk"]

    def performer(self) -> Procedure:
        return self.procedure

    def get_queryset(self, request: Any) -> QuerySet[Case]:
        return self.procedure.model._default_manager.filter(Case.inside(request.user))

    def object_view(self, request: Any, object_id: str) -> Any:
        case: Any = self.find(request, object_id)
        context = self.procedure.page_context(Reading(request.user, case))
        context |= {"title": str(case), "buttons": self.buttons(request, case)}
        return self.page(request, "cases/desk.html", case, context)

    @admin.display(description="status", ordering="status")
    def stage(self, case: Case) -> str:
        return pill(case.status)


P = TypeVar("P", bound=type[Procedure])


def register(cls: P) -> P:
    procedure = PROCEDURES[cls.route] = cls()
    roles = [*cls.model.staff_roles, *([Role.COMMITTEE] if cls.has_ballots else [])]
    settings = {"procedure": procedure, "icon": cls.icon, "section": cls.section, "roles": roles}
    admin.site.register(cls.model, type(f"{cls.__name__}Desk", (CaseDesk,), settings))
    return cls


def of(case: Case) -> Procedure:
    return next(p for p in PROCEDURES.values() if p.model._meta.model_name == case.kind)
