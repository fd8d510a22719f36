"""A replay in words, in place of JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from matching.engine import commands, events
from matching.engine.exchange import Exchange
from matching.engine.prices import Price

DEPTH = 10


def describe(steps: Iterable[tuple[commands.Command, Exchange]]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    trades = defaultdict(list)
    exchange = None
    for _, exchange in steps:
        counts["commands"] += 1
        for event in exchange.session.events:
            reason = (
                f" {event.reason} ({event.rule})"
                if isinstance(event, events.Cancelled | events.Rejected)
                else ""
            )
            counts[f"{event.kind}{reason}"] += 1
            if isinstance(event, events.Trade):
                trades[event.symbol].append(event)
    yield from (f"{count:>10,}  {name}" for name, count in counts.most_common())

    for symbol, market in exchange.markets.items() if exchange else ():
        yield f"\n{symbol}: {market.status.replace('_', ' ')}"
        if own := trades[symbol]:
            volume, prices = sum(t.quantity for t in own), [t.price for t in own]
            mean = Price(sum(t.quantity * t.price for t in own) // volume // 100 * 100)
            yield f"{len(own):,} trades, {volume:,} shares, mean {mean}"
            yield f"open {prices[0]}, high {max(prices)}, low {min(prices)}, last {prices[-1]}"
        bids, asks = market.book.depth()
        if bids or asks:
            yield f"{'shares':>12}{'bid':>12}  |  {'offer':<12}shares"
        for bid, ask in zip_longest(bids[:DEPTH], asks[:DEPTH]):
            left = f"{bid[1]:>12,}{bid[0]!s:>12}" if bid else " " * 24
            yield f"{left}  |" + (f"  {ask[0]!s:<12}{ask[1]:,}" if ask else "")
