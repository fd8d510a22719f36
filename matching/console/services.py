from datetime import date, timedelta

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce

from chxoffice.core import audit, clock, closures
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import versions
from matching.journal.models import order_key
from matching.securities import services as securities
from matching.securities.models import Security
from matching.trading.models import Order

RULE = "XX 37(d)"


def in_hand(member: str) -> QuerySet[Order]:
    """The open orders that this firm handles. An odd lot is the odd-lot dealer's, if any."""
    orders = Order.objects.filter(security__in=Security.dealt_by(member), open__gt=0)
    odd = Q(quantity__lt=F("security__round_lot"))
    dealt = orders.alias(dealer=Coalesce("security__odd_lot_dealer", "security__specialist"))
    return dealt.filter((odd & Q(dealer=member)) | (~odd & Q(security__specialist=member)))


def find(dealer: str | None, member: object, id: object) -> Order | None:
    """Today's order, open or not, in one of this dealer's securities."""
    if not (isinstance(member, str) and isinstance(id, str)) or "\x00" in member + id:
        return None
    key = order_key(member.upper(), clock.today(), id)
    return Order.objects.filter(record__key=key, security__in=Security.dealt_by(dealer)).first()


def terms(order: Order) -> str:
    side = order.side.replace("_", " ")
    return f"{side} {order.open:,} {order.security_id} at {order.price or 'market'}"


def switch_day(day: date) -> date:
    """The one day of this date's month on which SuperMAX may be switched."""
    first = day.replace(day=1)
    number = versions.parameters(first)["supermax_switch_day"]
    return closures.calendar().add_trading_days(first - timedelta(days=1), number)


@transaction.atomic
def switch_supermax(actor: User, *, symbol: Security, on: bool) -> None:
    """By its specialist, or by an operator at the specialist's word."""
    require(actor, Role.TRADER, Role.OPERATOR)
    security, today = (
        Security.objects.select_for_update(no_key=True).get(pk=symbol.pk),
        clock.today(),
    )
    if security.specialist_id is None or actor.member_id not in (None, security.specialist_id):
        raise PermissionDenied(f"Only its specialist switches SuperMAX in {security}.")
    if today != switch_day(today):
        following = switch_day(
            today if today < switch_day(today) else today.replace(day=28) + timedelta(days=4)
        )
        raise Refused("not_designated_day", RULE, f"SuperMAX can next be switched on {following}.")
    security.supermax = on
    securities.save(actor, security)
    audit.record(actor, f"SuperMAX switched {'on' if on else 'off'}", security)
