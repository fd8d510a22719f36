from typing import Any

from django import template
from django.utils.html import format_html

from chxoffice.core.roles import Role
from chxoffice.rulebook import past
from chxoffice.rulebook.filed import Rule
from reviews.filings import public
from reviews.filings.cells import Plain
from reviews.filings.models import Filing

register = template.Library()

DRAFTS = 5


@register.simple_tag(takes_context=True)
def filings_for(context: template.RequestContext, rule: Rule) -> dict[str, Any]:
    """Those that touch a rule, latest first; and for counsel, the drafts that could."""
    user: Any = context.request.user
    may_file = user.is_authenticated and user.has_role(Role.COUNSEL)
    made = public.filed().order_by("-filed_on", "-pk")
    return {
        "public": [filing for filing in made if rule.citation in filing.citations],
        "past": [
            (filing, how)
            for filing in reversed(past.filings().values())
            for how, rules in public.rules_of(filing).items()
            if rule.citation in rules
        ],
        "may_file": may_file and not rule.citation.startswith("Act "),
        "drafts": Filing.objects.filter(status="draft").order_by("-pk")[:DRAFTS],
    }


@register.simple_tag
def cell(form: Any, leaf: Plain) -> str:
    return format_html("{}{}", form[leaf.name], form[leaf.name].errors)
