"""SuperMAX 2000: automatic price improvement (Rule 37(d), SR-CHX-00-37)."""

from datetime import time

from matching.engine.commands import Security
from matching.engine.models.specialist.orders import MaxOrder
from matching.engine.parameters import Common
from matching.engine.prices import Quote
from matching.engine.session import Session, moment

RULE = "XX 37(d)"


def covers(order: MaxOrder, security: Security, session: Session) -> bool:
    rules, day = session.rules, session.day
    close = min(time.fromisoformat(rules.primary_close_time), day.early_close or time.max)
    passive_odd_lots = order.oles and not order.limit and order.open <= rules.oles_maximum
    return (
        security.supermax
        and rules.supermax_program
        and (order.agency or passive_odd_lots)
        and order.open >= max(rules.supermax_minimum_size, security.round_lot)
        and not order.preopening
        and session.now < moment(day.date, close)
    )


def automatic_size(security: Security, session: Session) -> int:
    """The largest order that is guaranteed. SuperMAX always takes its smallest."""
    is_on = security.supermax and session.rules.supermax_program
    takes_smallest = is_on and session.corrections.supermax_always_automatic
    return max(security.auto_execution, session.rules.supermax_minimum_size * takes_smallest)


def improvement(shares: int, nbbo: Quote, security: Security, rules: Common) -> int:
    """How much better than the NBBO, which never passes its far side."""
    if not (nbbo.bid and nbbo.ask) or nbbo.ask - nbbo.bid < rules.supermax_minimum_spread:
        return 0
    amount = next((int(row.amount) for row in security.improvement if shares <= row.up_to), 0)
    if shares == rules.supermax_minimum_size:
        amount = max(amount, rules.supermax_minimum_improvement)
    return min(amount, nbbo.ask - nbbo.bid)
