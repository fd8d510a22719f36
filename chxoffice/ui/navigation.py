"""The back office's sidebar: the lists that a user may see, grouped by job."""

from typing import Any, NamedTuple

from django.contrib import admin
from django.http import HttpRequest
from django.utils.text import capfirst

from chxoffice.core import clock
from chxoffice.core.calendar import CHICAGO
from chxoffice.ui.backoffice import address, may_see

SECTIONS = (
    *("Market", "Trade reviews", "Conduct", "Market makers", "Specialists, options"),
    *("Members", "Rulebook", "Records"),
)


class Link(NamedTuple):
    title: str
    link: str


def in_office(request: Any) -> bool:
    """Someone who is staff and a member's too is staff only under /admin/."""
    user = getattr(request, "user", None)
    return bool(
        user and user.is_staff and (request.path.startswith("/admin/") or not user.member_id)
    )


def navigation(request: HttpRequest) -> list[dict[str, Any]]:
    user: Any = request.user
    sections: dict[str, list[Link]] = {title: [] for title in SECTIONS}
    sections["Rulebook"].append(Link("Rules", "/rules/"))
    if user.is_office:
        sections["Records"].append(Link("Reports", "/reports/"))
    for model, pages in admin.site._registry.items():
        if may_see(user, model):
            item = Link(capfirst(str(model._meta.verbose_name_plural)) or "", address(model))
            items = sections.setdefault(getattr(pages, "section", ""), [])
            items.insert(0 if getattr(pages, "leads_section", False) else len(items), item)
    sections["Market"].append(Link("Live market", "/market/"))
    sections["Records"].append(Link("API", "/api/v1/docs/"))
    return [
        {
            "title": title,
            "items": items,
            "open": any(request.path.startswith(i.link) for i in items),
        }
        for title, items in sections.items()
        if items
    ]


def clock_label(request: HttpRequest) -> tuple[str, str]:
    """The exchange's time, and a style that marks a sandbox."""
    now = f"{clock.now().astimezone(CHICAGO):%H:%M:%S Chicago, %a %Y-%m-%d}"
    return (f"Sandbox · {now}", "warning") if clock.is_sandbox() else (now, "info")
