"""The admin, in which nothing is edited in place.

A `ReadOnlyAdmin` lists and shows one model, and each write is one of its operations. So there is no
change form through which a status could be set by hand.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from django.contrib import admin
from django.contrib.admin import utils
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst, slugify
from django_filters import FilterSet

from chxoffice.core import audit
from chxoffice.core.roles import OFFICE, STAFF, Role
from chxoffice.ui import downloads
from chxoffice.ui.lists import Listing
from chxoffice.ui.operations import Operations

Context = Callable[[Any, Any], dict[str, Any]]  # given the request and the object


class ReadOnlyAdmin(Operations, admin.ModelAdmin[Any]):
    section = "Records"  # its group in the sidebar
    leads_section = False
    roles: Sequence[Role] = OFFICE  # who may look
    facts: Sequence[str] = ()  # fields and methods shown on an object's page
    panels: str | None = None  # a template for the rest of that page

    added_panels: Sequence[tuple[str, Context]] = ()
    filters: type[FilterSet] | None = None  # with these, its list can be exported too
    list_display: Any = ()
    counts_rows = True

    @classmethod
    def add_panel(cls, template: str) -> Callable[[Context], Context]:
        """For an app above this one: a part of an object's page, and its context."""

        def register(context: Context) -> Context:
            cls.added_panels = (*cls.added_panels, (template, context))
            return context

        return register

    def panel_context(self, request: HttpRequest, subject: Any) -> dict[str, Any]:
        return {}

    def facts_of(self, subject: Any) -> Sequence[str]:
        return self.facts

    def performer(self) -> Operations:
        """Whose operations its pages offer."""
        return self

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return bool(request.user.is_authenticated and request.user.has_role(*self.roles))

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def get_urls(self) -> list[URLPattern]:
        name, view = f"{self.opts.app_label}_{self.opts.model_name}", self.admin_site.admin_view
        return [
            path("", view(self.changelist_view), name=f"{name}_changelist"),
            path("do/<slug:name>/", view(self.operation_view), name=f"{name}_do"),
            path("<object_id>/do/<slug:name>/", view(self.operation_view), name=f"{name}_do"),
            path("<object_id>/change/", view(self.object_view), name=f"{name}_change"),
        ]

    def changelist_view(self, request: Any, extra_context: Any = None) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        listing = Listing(self, request)
        if (kind := request.GET.get("export")) in downloads.FORMATS and listing.is_exportable:
            name = slugify(str(self.opts.verbose_name_plural))
            return downloads.download(name, kind, self.export(listing.found), marked=True)
        context = {"title": capfirst(self.opts.verbose_name_plural), "listing": listing}
        return self.page(
            request, "backoffice/list.html", None, context | self.offers(request, None)
        )

    def export(self, rows: QuerySet[Any]) -> Any:
        """For a list with `filters`: the header and rows of what was found."""
        raise NotImplementedError

    def object_view(self, request: Any, object_id: str) -> HttpResponse:
        subject = self.find(request, object_id)
        context = {
            "title": str(subject),
            "facts": [self.fact(subject, name) for name in self.facts_of(subject)],
            **self.offers(request, subject),
            "panels": [*filter(None, [self.panels]), *(name for name, _ in self.added_panels)],
            "history": audit.about(subject)[:20] if request.user.has_role(*OFFICE) else (),
            **self.panel_context(request, subject),
        }
        for _, more in self.added_panels:
            context |= more(request, subject)
        return self.page(request, "backoffice/object.html", subject, context)

    def operation_view(self, request: Any, name: str, object_id: str | None = None) -> HttpResponse:
        subject = None if object_id is None else self.find(request, object_id)
        if not self.has_view_permission(request):
            raise PermissionDenied
        return self.performer().form_page(
            request,
            name,
            subject,
            address=lambda subject: address(subject or self.model),
            show=lambda context: self.page(request, "backoffice/operation.html", subject, context),
        )

    def offers(self, request: Any, subject: Model | None) -> dict[str, Any]:
        withheld = self.performer().withheld(request.user, subject, STAFF)
        return {"buttons": self.buttons(request, subject), "withheld": withheld}

    def buttons(self, request: Any, subject: Model | None) -> list[tuple[str, str]]:
        offered = self.performer().offered(request.user, subject)
        return [(op.label, address(subject or self.model, name)) for name, op in offered.items()]

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        with suppress(OverflowError):  # SQLite's answer to a number that no row could have
            return super().get_object(request, object_id, from_field)

    def find(self, request: HttpRequest, object_id: str) -> Model:
        if not self.has_view_permission(request):
            raise PermissionDenied
        subject: Model | None = self.get_object(request, utils.unquote(object_id))
        if subject is None:
            raise Http404
        return subject

    def fact(self, subject: Model, name: str) -> tuple[str, object]:
        field, _, value = utils.lookup_field(name, subject, self)
        if field is not None and field.choices:
            value = getattr(subject, f"get_{name}_display")()
        return capfirst(str(utils.label_for_field(name, self.model, self))), value

    def page(
        self, request: HttpRequest, template: str, subject: Model | None, context: dict[str, Any]
    ) -> HttpResponse:
        base = {"opts": self.opts, "original": subject, "list_address": address(self.model)}
        return render(request, template, base | context)


class LongListAdmin(ReadOnlyAdmin):
    """For a table that grows without end: its list counts no rows, and sorts only one way."""

    counts_rows = False
    sortable_by = ()


def may_see(user: Any, model: type[Model]) -> bool:
    pages = admin.site._registry.get(model)
    return (
        isinstance(pages, ReadOnlyAdmin) and user.is_authenticated and user.has_role(*pages.roles)
    )


def address(subject: Model | type[Model], operation: str | None = None) -> str:
    """The page of an object or the list of a model, or one of its operations."""
    name = f"admin:{subject._meta.app_label}_{subject._meta.model_name}"
    key = [utils.quote(subject.pk)] if isinstance(subject, Model) else []
    if operation:
        return reverse(f"{name}_do", args=[*key, operation])
    return reverse(f"{name}_change" if key else f"{name}_changelist", args=key)
