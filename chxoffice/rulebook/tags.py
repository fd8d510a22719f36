import json
from datetime import date

from django import template
from django.utils.html import format_html

from chxoffice.core.citations import rule_url
from chxoffice.rulebook import filed

register = template.Library()


@register.filter
def cite(citation: str, when: date | None = None) -> str:
    link = '<a class="rule" href="{}" title="{}">{}</a>'
    rule = filed.rules().get(citation)  # or a filing has added it
    return format_html(link, rule_url(citation, when), rule.title if rule else "", citation)


@register.filter
def written(value: object) -> str:
    """A parameter's value as counsel would type it."""
    return value if isinstance(value, str) else json.dumps(value)
