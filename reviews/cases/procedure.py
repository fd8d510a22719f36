"""A procedure says how one kind of case is shown and what can be done to it.

Registering it gives the kind its admin pages, its member pages and its REST routes.
"""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeVar

from django.contrib import admin
from django.db.models import QuerySet
from rest_framework import serializers

from chxoffice.core.models import AuditEntry
from chxoffice.core.roles import FIRM, OFFICE, Role
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.operations import Operations, operation
from chxoffice.ui.tags import pill, words
from matching.journal import runners
from reviews.cases import forms, papers
from reviews.cases.case_file import CaseFile
from reviews.cases.models import Case

Facts = list[tuple[str, object]]
PROCEDURES: dict[str, "Procedure"] = {}  # by route


class Procedure(Operations):
    model: ClassVar[type[Case]]
    route: ClassVar[str]
    section = "Records"
    has_ballots = False
    panels: str | None = None  # a template for what only this kind has

    class Fields(serializers.Serializer[Any]):
        """What the API adds to the fields of every case. It reads a `CaseFile`."""

    def facts(self, case_file: CaseFile) -> Facts:
        return []

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        return {}

    def archive_files(self, case_file: CaseFile) -> Iterable[tuple[str, Iterable[bytes]]]:
        """Names and contents that the kind adds to its archive."""
        return ()

    def after_operation(self) -> None:
        runners.settle(seconds=5)  # whatever was sent to the engine shows in the answer

    def stage(self, subject: Case) -> str:
        return words(subject.status)

    def say_done(self, entries: Sequence[AuditEntry]) -> str:
        """The actor's own line of the timeline, and any decision: others may not be theirs."""
        own = [entry for entry in entries if entry.subject.startswith("Case ")] or entries
        said = dict.fromkeys(
            [own[0].action, *(e.action for e in own if e.action.startswith("Decided:"))]
        )
        lines = " ".join(f"{action.removeprefix('Decided: ').rstrip('.')}." for action in said)
        return f"{own[0].subject.partition(':')[0]}: {lines}"

    def page_context(self, case_file: CaseFile) -> dict[str, Any]:
        context = {"case_file": case_file, "case": case_file.case, "facts": self.facts(case_file)}
        return context | {"panels": self.panels} | self.panel_context(case_file)

    @operation(
        "Add a paper",
        forms.PaperForm,
        roles=[*FIRM, *OFFICE],
        when=lambda user, case: not case.closed_at,
        why="The case is closed.",
    )
    def documents(self, request: Any, case: Case, **fields: Any) -> None:
        papers.attach(request.user, case, **fields)


class CaseAdmin(ReadOnlyAdmin):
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
        context = self.procedure.page_context(CaseFile(request.user, case))
        context |= {"title": str(case), **self.offers(request, case)}
        return self.page(request, "cases/admin.html", case, context)

    @admin.display(description="status", ordering="status")
    def stage(self, case: Case) -> str:
        return pill(case.status)


P = TypeVar("P", bound=type[Procedure])


def register(cls: P) -> P:
    procedure = PROCEDURES[cls.route] = cls()
    roles = [*cls.model.staff_roles, *([Role.COMMITTEE] if cls.has_ballots else [])]
    settings = {"procedure": procedure, "section": cls.section, "roles": roles}
    admin.site.register(cls.model, type(f"{cls.__name__}ReadOnlyAdmin", (CaseAdmin,), settings))
    return cls


def of(case: Case) -> Procedure:
    return next(p for p in PROCEDURES.values() if p.model._meta.model_name == case.kind)
