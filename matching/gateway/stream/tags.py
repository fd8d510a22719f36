from typing import Any

from django import template

from matching.gateway.stream import pages

register = template.Library()

OFFERED = "chxoffice.stream"  # in the environment, from a server that has the WebSocket


@register.simple_tag(takes_context=True)
def stream_ticket(context: template.RequestContext) -> str:
    """What this page may be told of. With none, it polls."""
    request: Any = getattr(context, "request", None)
    if not (request and request.META.get(OFFERED)):
        return ""
    user, topics = request.user, [pages.RECORDS]
    if member := getattr(user, "member_id", None):
        topics.append(f"member {member}")
    if user.is_staff or (member and request.path.startswith("/console/")):
        topics.append(pages.JOURNAL)
    elif request.path.startswith("/market/"):
        security = context.get("security")
        topics.append(f"symbol {security.pk}" if security else pages.MARKET)
    return pages.ticket(topics)
