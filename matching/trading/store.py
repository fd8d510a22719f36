"""Writing what a batch of commands did, inside the writer's transaction."""

from collections.abc import Sequence

from chxoffice.members.models import Member
from chxoffice.notices import services as notices
from chxoffice.runtime import bulk
from matching.engine import events, wire
from matching.engine.exchange import Exchange
from matching.journal.models import Partition, Run, order_key
from matching.trading import news, story
from matching.trading.ledger import HANDLING, Ledger
from matching.trading.models import Order
from matching.trading.states import conditions_of, state_of

MOVE_EVERY_STATUS = frozenset(["day", "rules"])  # no event tells of all that these change
CHANGING = ["quantity", "price", "working_price", "filled", "open", "shown", "status", "reason"]
CHANGING += ["value", "ref"]


def store(partition: Partition, exchange: Exchange, runs: Sequence[Run]) -> tuple[int, int]:
    """The runs are of one day. Returns the partition's new counts of events and trades."""
    markets = exchange.markets
    stored = _open_orders(str(exchange.session.day.date), runs)
    resting = [order for order in stored if order.security_id in markets]
    ledger, shown_before = Ledger(partition, resting), news.shown(resting)
    for run in runs:
        ledger.post(run)
    ledger.copy_handling(exchange)
    bulk.update(resting, [*CHANGING, *(HANDLING if any(o.account_type for o in resting) else ())])
    for rows in (
        ledger.new_orders,
        ledger.trades,
        ledger.corrections,
        ledger.marks,
        ledger.executions,
        ledger.events,
    ):
        bulk.insert(rows, keyed=False)
    for order in ledger.new_orders:
        if order.route == "manual" and order.filled:
            _tell_of_manual_trade(order, runs)

    changed, exchange.session.restated = exchange.session.restated, set()
    changed |= {run.record.symbol for run in runs}
    changed |= {event.symbol or "" for run in runs for event in run.events}
    if any(run.record.type in MOVE_EVERY_STATUS for run in runs):
        changed = set(markets)
    states = [state_of(markets[s]) for s in changed if s in markets]
    bulk.insert(states, replacing=True)

    latest = news.News(partition.pk, partition.position, exchange.session.seq, ledger.event_count)
    if len(ledger.events) <= news.MOST_EVENTS:
        levels = news.shown([*resting, *ledger.new_orders])
        levels.subtract(shown_before)
        latest.told = [
            news.told(r, *s) for r, s in zip(ledger.events, ledger.subjects, strict=True)
        ]
        latest.records = [run.record.pk for run in runs]
        latest.levels = [(level, change) for level, change in levels.items() if change]
        latest.states = {state.pk: news.checksum(state) for state in states}
        latest.conditions = {state.pk: conditions_of(state) for state in states}
    news.publish(latest)
    return ledger.event_count, ledger.trade_count


def _tell_of_manual_trade(order: Order, runs: Sequence[Run]) -> None:
    """Its specialist entered it in the member's name, so the member may not know."""
    happened = next(run.events for run in runs if run.record.pk == order.pk)
    trades = [wire.to_builtins(event) for event in happened if isinstance(event, events.Trade)]
    lines = [story.sentence(trade, order.side) for trade in trades]
    body = f"{' '.join(lines)}\n\nIf you did not agree to it, ask for a review at once."
    subject = f"A manual trade in {order.security_id} is recorded in your name"
    notices.post(Member.objects.get(pk=order.member_id), subject, body, f"/orders/{order.pk}/")


def _open_orders(day: str, runs: Sequence[Run]) -> list[Order]:
    """The stored open orders that these runs' events name."""
    names: set[tuple[str | None, str | None]] = set()
    arrived = set()
    for run in runs:
        for event in run.events:
            if isinstance(event, events.Accepted):
                arrived.add((event.member, event.id))
            elif isinstance(event, events.Trade):
                names.update([(event.buyer, event.buy_id), (event.seller, event.sell_id)])
            elif isinstance(event, events.OrderEvent | events.Rejected):
                names.add((event.member, event.id))
    keys = [order_key(member, day, id) for member, id in names - arrived if member and id]
    condition, wanted = bulk.among('"key"', keys)
    where = bulk.Recurring(
        f"WHERE record_id {bulk.few(f'SELECT id FROM journal_record WHERE {condition}')}"
    )
    read = bulk.query_ahead if len(runs) >= bulk.COPY_FROM else bulk.query
    rows = read(bulk.selecting(Order, where), [wanted]) if keys else []
    return [order for order in bulk.rows_of(Order, rows) if order.open]
