"""A procedure says how one kind of case is shown and what can be done to it.

Registering it gives the kind its admin pages, its member pages and its REST routes.
"""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeVar

from django.contrib import admin
from rest_framework import serializers

from chxoffice.core.models import AuditEntry
from chxoffice.core.roles import FIRM, OFFICE, STAFF, Role
from chxoffice.rulebook import services as rulebook
from chxoffice.ui.backoffice import address
from chxoffice.ui.operations import Operation, Operations, Why, operation
from chxoffice.ui.tags import words
from matching.journal import runners
from reviews.cases import forms, handling, papers
from reviews.cases.case_file import CaseFile
from reviews.cases.lists import CaseList
from reviews.cases.models import Case

Facts = list[tuple[str, object]]
OPENING = ("create", "received")  # the operations that begin a case
PROCEDURES: dict[str, "Procedure"] = {}  # by route


def unless_outsider(why: str) -> Why:
    return lambda user, case: handling.OUTSIDER if user.member_id else why


class Procedure(Operations):
    model: ClassVar[type[Case]]
    route: ClassVar[str]
    section = "Records"
    has_ballots = False
    rests_on = ""  # the rule after whose repeal no such case can begin
    opening: Sequence[str] = OPENING  # the operations that go with that rule
    enforces = ""  # a duty, if every such case is about a breach of it
    panels: str | None = None  # a template for what only this kind has

    class Fields(serializers.Serializer[Any]):  # it reads a `CaseFile`
        """What this kind adds to the fields of every case."""

    def facts(self, case_file: CaseFile) -> Facts:
        return []

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        return {}

    def archive_files(self, case_file: CaseFile) -> Iterable[tuple[str, Iterable[bytes]]]:
        """Names and contents that the kind adds to its archive."""
        return ()

    def offered(self, user: Any, subject: Any) -> dict[str, Operation]:
        offered = super().offered(user, subject)
        if subject is None and self.rests_on and offered and rulebook.repealed(self.rests_on):
            return {name: each for name, each in offered.items() if name not in self.opening}
        return offered

    def withheld(self, user: Any, subject: Any, side: Sequence[Role]) -> list[tuple[str, str]]:
        gone = subject is None and self.rests_on and rulebook.repealed(self.rests_on)
        opening = {each.label for name, each in self.operations().items() if name in self.opening}
        return [
            (label, gone if gone and label in opening else why)
            for label, why in super().withheld(user, subject, side)
        ]

    def after_operation(self) -> None:
        runners.settle(seconds=5)  # whatever was sent to the engine shows in the answer

    def stage(self, subject: Case) -> str:
        return words(subject.status)

    def say_done(self, entries: Sequence[AuditEntry]) -> str:
        """The actor's own line of the timeline, and any decision: others may not be theirs."""
        own = [entry for entry in entries if entry.subject.startswith("Case ")] or entries
        if own[0].action == handling.ASSIGNED:
            owner = own[0].detail["owner"].rpartition(" ")[2]
            return f"Assigned case {own[0].subject_id} to {owner}."
        said = dict.fromkeys(
            [own[0].action, *(e.action for e in own if e.action.startswith("Decided:"))]
        )
        lines = " ".join(f"{action.removeprefix('Decided: ').rstrip('.')}." for action in said)
        return f"{own[0].subject.partition(':')[0]}: {lines}"

    def page_context(self, case_file: CaseFile, shown: str = "") -> dict[str, Any]:
        """A page that has `shown` this version gets no panel: the officer's replays the journal."""
        context: dict[str, Any] = {"case_file": case_file, "case": case_file.case}
        context["facts"] = self.facts(case_file)
        context["version"] = f"v{case_file.timeline().count()}"
        if shown == context["version"]:
            return context | {"is_unchanged": True}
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

    @operation(
        "Take the case",
        roles=STAFF,
        when=lambda user, case: not user.member_id and not case.is_owned,
        why=unless_outsider("It has an owner. To take it over, assign it to yourself."),
        done="You own case {subject.pk}.",
    )
    def take(self, request: Any, case: Case) -> None:
        """It is listed as yours in the queue. No member is told."""
        handling.take(request.user, case)

    @operation(
        "Assign an owner",
        forms.OwnerForm,
        roles=STAFF,
        when=lambda user, case: not user.member_id,
        why=handling.OUTSIDER,
    )
    def assign(self, request: Any, case: Case, **fields: Any) -> None:
        """The new owner gets a notice. No member is told."""
        handling.assign(request.user, case, **fields)

    @operation(
        "Release the case",
        roles=STAFF,
        when=lambda user, case: not user.member_id and case.owner_id,
        lifts=handling.ASSIGNED,
        why=unless_outsider("It has no owner."),
    )
    def release(self, request: Any, case: Case) -> None:
        """It goes back to the queue, with no owner."""
        handling.release(request.user, case)

    @operation(
        "Add an internal note",
        forms.NoteForm,
        roles=STAFF,
        when=lambda user, case: not user.member_id,
        why=handling.OUTSIDER,
    )
    def notes(self, request: Any, case: Case, **fields: Any) -> None:
        """No member's user can read it. It cannot be changed afterwards."""
        handling.add_note(request.user, case, **fields)


class CaseAdmin(CaseList):
    procedure: Procedure

    def performer(self) -> Procedure:
        return self.procedure

    def object_view(self, request: Any, object_id: str) -> Any:
        case: Any = self.find(request, object_id)
        context = self.procedure.page_context(
            CaseFile(request.user, case), request.headers.get("X-Live", "")
        )
        context |= {"title": str(case), **self.offers(request, case)}
        return self.page(request, "cases/admin.html", case, context)

    def buttons(self, request: Any, subject: Any) -> list[tuple[str, str]]:
        """Those for the owner and the notes are in their own cards."""
        offered = self.procedure.offered(request.user, subject)
        return [
            (operation.label, address(subject or self.model, name))
            for name, operation in offered.items()
            if name not in ("take", "assign", "release", "notes")
        ]


P = TypeVar("P", bound=type[Procedure])


def register(cls: P) -> P:
    procedure = PROCEDURES[cls.route] = cls()
    roles = [*cls.model.staff_roles, *([Role.COMMITTEE] if cls.has_ballots else [])]
    settings = {"procedure": procedure, "section": cls.section, "roles": roles}
    admin.site.register(cls.model, type(f"{cls.__name__}ReadOnlyAdmin", (CaseAdmin,), settings))
    return cls


def of(case: Case) -> Procedure:
    return next(p for p in PROCEDURES.values() if p.model._meta.model_name == case.kind)
