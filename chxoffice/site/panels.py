"""What the pages of a member, a security, a trade and an order show of the apps above them."""

from typing import Any

from django.contrib import admin
from django.db.models import Count, F, Q, QuerySet, Sum

from chxoffice.core import calendar, clock
from chxoffice.core.roles import OFFICE
from chxoffice.members.admin import MemberAdmin
from chxoffice.members.models import Member
from chxoffice.rulebook import versions
from chxoffice.ui.backoffice import may_see
from matching.controls.models import Controls
from matching.engine import kinds
from matching.engine.models import MODELS
from matching.engine.rules.market_orders import MARKET_ORDERS
from matching.engine.rules.post_only import POST_ONLY
from matching.securities.admin import SecurityAdmin
from matching.securities.models import Security
from matching.trading.admin import OrderAdmin, TradeAdmin
from matching.trading.filters import trades_of
from matching.trading.models import Order, Trade
from reviews.cases.finding import about_security, about_trade
from reviews.cases.models import Case
from reviews.discipline.models import VOID, Fine, Proceeding
from reviews.eligibility.models import Change
from reviews.options.models import Appointment
from reviews.registrations.models import QuotingDay, Registration
from reviews.surveillance.models import Alert

SHOWN = 10
MOST_REGISTRATIONS = 50


def _cases(request: Any, about: Q) -> dict[str, Any]:
    """The open ones first."""
    found = Case.objects.filter(about).values("pk")
    cases = Case.objects.filter(Case.inside(request.user), pk__in=found)
    return {"cases": cases.order_by(F("closed_at").desc(nulls_first=True), "-pk")[:SHOWN]}


def _registrations(request: Any, **whose: Any) -> QuerySet[Registration] | None:
    if not may_see(request.user, Registration):
        return None
    breaches = Count("days", filter=Q(days__breach=True, days__excuse=None))
    rows = Registration.objects.filter(**whose).annotate(measured=Count("days"), breaches=breaches)
    return rows.order_by("status", "security", "member")[:MOST_REGISTRATIONS]


def _fines(user: Any, member: Member) -> dict[str, Any]:
    """Minor ones, and those in which a proceeding ended."""
    latest, total, now = list[Any](), 0, clock.now()
    for kind in (Fine, Proceeding):
        rows = kind.objects.filter(Case.inside(user), parties=member, dollars__gt=0)
        latest += rows.prefetch_related("payments", "deadlines").order_by("-pk")[:SHOWN]
        total += rows.exclude(status__in=VOID).aggregate(sum=Sum("dollars", default=0))["sum"]
    latest.sort(key=lambda case: -case.pk)
    shown = [(fine, fine.payment_standing_at(now)) for fine in latest[:SHOWN]]
    return {"fines": shown if may_see(user, Fine) else None, "fined": total}


@MemberAdmin.add_panel("site/member.html")
def firm(request: Any, member: Member) -> dict[str, Any]:
    midnight, user = calendar.at(clock.today()), request.user
    trades = trades_of(Trade.objects.filter(at__gte=midnight), member.pk)
    days = QuotingDay.objects.filter(registration__member=member)
    alerts = Alert.objects.filter(member=member).order_by("-day", "-score")
    controls = Controls.objects.get(pk=member.pk)
    pages: dict[Any, Any] = {m: admin.site.get_model_admin(m) for m in (Member, Controls)}
    offers = pages[Controls].offers(request, controls)
    return _cases(request, Q(parties=member)) | {
        "today": clock.today(),
        "orders": member.orders.filter(entered_at__gte=midnight).count(),
        "open_orders": member.orders.filter(open__gt=0).count(),
        "traded": trades.aggregate(count=Count("pk"), shares=Sum("quantity", default=0)),
        "people": member.users.prefetch_related("password_links__issued_by"),
        "controls": controls,
        "control_buttons": [
            (label, f"{to}?next={request.path}") for label, to in offers["buttons"]
        ],
        "withheld": [*pages[Member].offers(request, member)["withheld"], *offers["withheld"]],
        "registrations": _registrations(request, member=member),
        "days": days.select_related("registration", "excuse")[:SHOWN],
        **_fines(user, member),
        "alerts": alerts[:SHOWN] if may_see(user, Alert) else (),
        "dealt": Security.dealt_by(member.pk)[:MOST_REGISTRATIONS],
        "appointments": Appointment.objects.filter(member=member, ends=None),
    }


@SecurityAdmin.add_panel("site/security.html")
def listing(request: Any, security: Security) -> dict[str, Any]:
    model, is_office = MODELS[security.model], request.user.has_role(*OFFICE)
    return _cases(request, about_security(security.pk)) | {
        "registrations": _registrations(request, security=security),
        "changes": Change.waiting().filter(security=security) if is_office else (),
        "takes": model.takes | (_adopted_kinds() if model.has_open_book else {}),
    }


def _adopted_kinds() -> dict[str, str]:
    rules = versions.parameters(clock.today())
    switched = [
        ("market_orders", kinds.MARKET_ORDERS, MARKET_ORDERS),
        ("post_only_orders", kinds.POST_ONLY, POST_ONLY),
    ]
    return {kind: rule for switch, kind, rule in switched if rules[switch]}


@TradeAdmin.add_panel("site/trade.html")
def trade_cases(request: Any, trade: Trade) -> dict[str, Any]:
    parties = dict.fromkeys([trade.buyer_id, trade.seller_id])
    return _cases(request, about_trade(trade.pk)) | {"parties": parties}


@OrderAdmin.add_panel("site/cases.html")
def order_cases(request: Any, order: Order) -> dict[str, Any]:
    trades = order.events.values("trade")
    kinds = ("review", "unwind", "disruption")
    return _cases(request, Q(*((f"{kind}__trades__in", trades) for kind in kinds), _connector=Q.OR))
