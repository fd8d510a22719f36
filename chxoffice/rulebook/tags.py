import json
from datetime import date

from django import template
from django.utils.html import format_html

from chxoffice.core.citations import anchor, rule_url
from chxoffice.rulebook import filed

register = template.Library()


@register.filter
def cite(citation: str, when: date | None = None) -> str:
    link = '<a class="rule" href="{}" title="{}">{}</a>'
    rule = filed.rules().get(citation)  # or a filing has added it
    return format_html(link, rule_url(citation, when), rule.title if rule else "", citation)


@register.filter
def article_anchor(title: str) -> str:
    return anchor(title.partition(":")[0])


@register.filter
def parameter_label(name: str) -> str:
    """Anything but a parameter's name stays as it is."""
    return filed.about(name).label if name in filed.owners() else name


def written(value: object) -> str:
    """A parameter's value as `--set` takes it. Only programs written for 0.1.0 call this."""
    return value if isinstance(value, str) else json.dumps(value)
