from typing import Any

from django import template

from chxoffice.site.outcomes import Outcomes
from matching.engine.models import MODELS
from matching.securities.models import Security

register = template.Library()

SECURITIES = 10


@register.simple_tag(takes_context=True)
def records_under(context: template.RequestContext, citation: str) -> dict[str, Any]:
    """A rule's outcomes, for a user who has signed in, and the securities that use it."""
    models = [
        name
        for name, model in MODELS.items()
        if citation in (model.matching_rule, *model.takes.values())
    ]
    request = context.request
    return {
        "outcomes": Outcomes(request, citation) if request.user.is_authenticated else None,
        "securities": Security.objects.filter(model__in=models)[:SECURITIES],
    }
