import json
from datetime import date, datetime

from django import template
from django.utils.html import format_html

from chxoffice.core.calendar import CHICAGO
from chxoffice.rulebook import filed

register = template.Library()


def rule_url(citation: str, when: date | None = None) -> str:
    """The address of a rule as it stood then; with no date, as it stands."""
    day = when.astimezone(CHICAGO).date() if isinstance(when, datetime) else when
    return f"/rules/{filed.anchor(citation)}/" + (f"?as_of={day}" if day else "")


@register.filter
def cite(citation: str, when: date | None = None) -> str:
    link = '<a class="rule" href="{}" title="{}">{}</a>'
    return format_html(link, rule_url(citation, when), filed.rules()[citation].title, citation)


@register.filter
def written(value: object) -> str:
    """A parameter's value as counsel would type it."""
    return value if isinstance(value, str) else json.dumps(value)
