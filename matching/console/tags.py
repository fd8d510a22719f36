from typing import Any

from django import template

from matching.console import services
from matching.securities.models import Security

register = template.Library()
register.filter("open_terms", services.terms)


@register.filter
def deals(user: Any) -> bool:
    """Whether the user's firm has a console."""
    member = getattr(user, "member_id", None)
    return bool(member) and Security.dealt_by(member).exists()
