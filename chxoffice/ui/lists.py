"""A list in the back office: its search, filters, order and page."""

import re
from typing import Any, NamedTuple

from django.contrib.admin import utils
from django.db.models import BooleanField, QuerySet
from django.http import HttpRequest
from django.utils.text import capfirst
from django_filters import ChoiceFilter, FilterSet

from chxoffice.ui.pages import paged

MAX_QUERY = 200


class Column(NamedTuple):
    name: str
    label: str
    sorts: bool


class Listing:
    """It reads the options of a ModelAdmin, and takes the addresses of Django's own lists."""

    def __init__(self, admin: Any, request: HttpRequest) -> None:
        self.admin, self.request = admin, request
        asked = {re.sub("(__code)?__exact$", "", k): v for k, v in request.GET.dict().items()}
        rows = admin.get_queryset(request).order_by(*self._ordering())
        keys = [f.name for f in admin.opts.fields if f.is_relation and f.name in admin.list_display]
        if related := [*keys, *(admin.list_select_related or ())]:
            rows = rows.select_related(*related)
        self.query = asked.get("q", "").strip()[:MAX_QUERY]
        if self.query:
            rows, _ = admin.get_search_results(request, rows, self.query)
        self.filters = (admin.filters or _choices(admin))(asked, rows, request=request)
        self.found: QuerySet[Any] = self.filters.qs if self.filters.is_valid() else rows.none()
        self.is_narrowed = bool(self.query or self.filters.form.has_changed())
        self.has_export = admin.filters is not None
        self.is_exportable = self.has_export and self.filters.is_valid()

    def _ordering(self) -> list[str]:
        asked = self.request.GET.get("o", "")
        if field := self._sorted_by(asked.removeprefix("-")):
            return [f"-{field}" if asked.startswith("-") else field, "pk"]
        return list(self.admin.ordering or self.admin.opts.ordering or ["-pk"])

    def _sorted_by(self, name: str) -> str | None:
        if self.admin.sortable_by is not None or name not in self.admin.list_display:
            return None
        own = {field.name for field in self.admin.opts.concrete_fields}
        method = getattr(self.admin, name, None)
        return name if name in own else getattr(method, "admin_order_field", None)

    @property
    def columns(self) -> list[Column]:
        model = self.admin.model
        return [
            Column(
                name,
                capfirst(str(utils.label_for_field(name, model, self.admin))) or "",
                bool(self._sorted_by(name)),
            )
            for name in self.admin.list_display
        ]

    def count(self) -> int | None:
        return self.found.count() if self.admin.counts_rows else None

    def page(self) -> Any:
        """Each row is an object, its first cell and its others."""
        page, names = paged(self.request, self.found), self.admin.list_display
        cells = ((row, [self.admin.fact(row, name)[1] for name in names]) for row in page.rows)
        return page._replace(rows=[(row, first, rest) for row, (first, *rest) in cells])


def _choices(admin: Any) -> Any:
    """A menu for each name in `list_filter`."""
    menus = {}
    for path in admin.list_filter:
        field: Any = utils.get_fields_from_path(admin.model, path)[-1]
        if isinstance(field, BooleanField):
            choices = [("1", "Yes"), ("0", "No")]
        else:
            stored = admin.model._default_manager.order_by(path).values_list(path, flat=True)
            choices = field.choices or [
                (value, capfirst(value.replace("_", " "))) for value in stored.distinct() if value
            ]
        label = capfirst(field.verbose_name)
        menus[path] = ChoiceFilter(path, choices=choices, label=label, empty_label="Any")
    return type("Menus", (FilterSet,), menus)
