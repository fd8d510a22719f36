from django import template
from django.urls import reverse
from django.utils.html import format_html

from chxoffice.rulebook import filed

register = template.Library()


@register.filter
def cite(citation: str) -> str:
    """A citation, linked to its rule."""
    rule = filed.rules()[citation]
    link = '<a class="rule" href="{}#{}" title="{}">{}</a>'
    return format_html(link, reverse("rulebook"), rule.anchor, rule.title, citation)
