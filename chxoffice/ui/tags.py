"""Template tags that every page may use."""

from datetime import datetime, timedelta

from django import template
from django.db.models import Model
from django.urls import reverse
from django.utils.html import format_html

from chxoffice.core import clock
from chxoffice.ui import backoffice, keys

register = template.Library()


@register.simple_tag
def exchange_time() -> datetime:
    return clock.now()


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


@register.filter
def shown(value: object) -> object:
    """A fact's value: yes or no for a switch, and a dash for nothing."""
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    return "—" if value in (None, "") else value


@register.simple_tag(takes_context=True)
def nav_link(context: template.RequestContext, name: str, label: str) -> str:
    address = reverse(name)
    if context.request.path.startswith(address):
        return format_html('<a href="{}" aria-current="page">{}</a>', address, label)
    return format_html('<a href="{}">{}</a>', address, label)


@register.filter
def time_left(due: datetime, now: datetime) -> str:
    return f"{duration(due - now)} left" if due >= now else f"{duration(now - due)} overdue"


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
    return f"{duration(max(now - since, timedelta()))} ago"
