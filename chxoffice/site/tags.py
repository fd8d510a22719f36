from typing import Any

from django import template
from django.db.models import Q, QuerySet

from chxoffice.ui.backoffice import may_see
from chxoffice.ui.navigation import in_office
from matching.engine.models import MODELS
from matching.securities.models import Security
from matching.trading.filters import trades_of
from matching.trading.models import Trade
from reviews.cases.models import Case, Entry

register = template.Library()

SHOWN = 5
RECENT = 50_000  # trades: a rule has no index, so older ones are not searched


@register.simple_tag(takes_context=True)
def records_under(context: template.RequestContext, citation: str) -> dict[str, Any]:
    """The latest that cite a rule and that this user may see, and the securities that use it."""
    user: Any = context.request.user
    trades: QuerySet[Trade] = Trade.objects.none()
    cases, entries = Case.objects.none(), Entry.objects.filter(rule=citation)
    if in_office(context.request):
        trades = Trade.objects.all() if may_see(user, Trade) else trades
        cases = Case.objects.filter(Case.inside(user))
    elif getattr(user, "member_id", None):
        trades = trades_of(Trade.objects.all(), user.member_id)
        cases = Case.objects.filter(parties=user.member_id)
        entries = entries.filter(Q(shared=True) | Q(member=user.member_id))
    trades = trades.order_by("-at", "-pk")
    if oldest := trades.values_list("at", flat=True)[RECENT : RECENT + 1].first():
        trades = trades.filter(at__gte=oldest)
    models = [
        name
        for name, model in MODELS.items()
        if citation in (model.matching_rule, *model.takes.values())
    ]
    return {
        "trades": trades.filter(rule=citation)[:SHOWN],
        "cases": cases.filter(pk__in=entries.values("case")).order_by("-pk")[:SHOWN],
        "securities": Security.objects.filter(model__in=models)[: 2 * SHOWN],
    }
