"""Template tags that every page may use."""

from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from django import template
from django.apps import apps
from django.db.models import Model
from django.urls import reverse
from django.utils.formats import localize
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.timezone import template_localtime  # type: ignore[attr-defined]

from chxoffice.core import clock
from chxoffice.core.models import SandboxClock
from chxoffice.ui import backoffice, keys, navigation

register = template.Library()


@register.simple_tag
def exchange_time() -> datetime:
    return clock.now()


@register.simple_tag
def clock_is_running() -> bool:
    return not SandboxClock.objects.filter(running_since=None).exists()


@register.simple_tag
def is_sandbox() -> bool:
    return clock.is_sandbox()


@register.simple_tag(takes_context=True)
def form_number(context: template.RequestContext) -> str:
    return keys.draw(context.request.user)


@register.filter
def words(code: str) -> str:
    """`not_round_lot` as "not round lot"."""
    return str(code).replace("_", " ")


@register.filter
def pill(status: str) -> str:
    return format_html('<span class="pill pill-{}">{}</span>', status, words(status))


@register.filter
def admin_url(subject: Model) -> str:
    return backoffice.address(subject)


@register.simple_tag
def office_url(model: str, operation: str | None = None, /, **query: Any) -> str:
    """A model's list in the back office with these filters, or one of its forms filled in."""
    return f"{backoffice.address(apps.get_model(model), operation)}?{urlencode(query)}"


class Named(NamedTuple):
    """A record for `link`, under a label of its own."""

    subject: Any
    label: str


@register.simple_tag(takes_context=True)
def link(context: template.RequestContext, subject: Any, pk: Any = None, label: Any = "") -> Any:
    """A record's name, leading to its page if this user has one for it.

    Give the record, or with no query its model's label and key: {% link "members.Member" code %}.
    """
    if isinstance(subject, Named):
        subject, label = subject
    if pk is not None:
        subject = apps.get_model(subject)(pk=pk) if pk else None
    if not isinstance(subject, Model):
        return shown(subject)
    staffs = navigation.in_office(context.request) and backoffice.may_see(
        context.request.user, type(subject)
    )
    own = getattr(subject, "get_absolute_url", lambda: "")
    address = backoffice.address(subject) if staffs else own()
    label = label or str(subject)
    return format_html('<a href="{}">{}</a>', address, label) if address else label


@register.simple_tag(takes_context=True)
def sidebar(context: template.RequestContext) -> list[dict[str, Any]]:
    request = getattr(context, "request", None)
    return navigation.navigation(request) if request and navigation.in_office(request) else []


@register.simple_tag(takes_context=True)
def clock_label(context: template.RequestContext) -> tuple[str, str]:
    return navigation.clock_label(context.request)


@register.filter
def shown(value: object) -> object:
    """A fact's value: yes or no for a switch, and a dash for nothing."""
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    if isinstance(value, datetime | date | time):
        return localize(template_localtime(value))
    return "—" if value in (None, "") else value


@register.simple_tag(takes_context=True)
def nav_link(context: template.RequestContext, name: str, label: str, below: bool = True) -> str:
    """`below`: the pages under its address belong to it."""
    address, path = name if name.startswith("/") else reverse(name), context.request.path
    if path == address or (below and path.startswith(address)):
        return format_html('<a href="{}" aria-current="page">{}</a>', address, label)
    return format_html('<a href="{}">{}</a>', address, label)


@register.filter
def time_left(due: datetime, now: datetime) -> str:
    """times.js counts it down."""
    said = f"{duration(due - now)} left" if due >= now else f"{duration(now - due)} overdue"
    return format_html('<span data-left="{}">{}</span>', (due - now) // timedelta(seconds=1), said)


@register.filter
def duration(span: timedelta | int) -> str:
    """Its two largest units, such as "14 min 5 s"."""
    seconds = span if isinstance(span, int) else span // timedelta(seconds=1)
    for unit, size, part, part_size in (
        ("d", 86400, "h", 3600),
        ("h", 3600, "min", 60),
        ("min", 60, "s", 1),
    ):
        if seconds >= size:
            rest = seconds % size // part_size
            return f"{seconds // size} {unit}" + (f" {rest} {part}" if rest else "")
    return f"{seconds} s"


@register.filter
def age(since: datetime, now: datetime) -> str:
    seconds = max(now - since, timedelta()) // timedelta(seconds=1)
    return format_html('<span data-age="{}">{} ago</span>', seconds, duration(seconds))
