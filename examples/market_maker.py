"""A small market maker on the WebSocket.

    pip install websockets
    python market_maker.py ws://127.0.0.1:8000/api/v1/stream/ TOKEN NNN 20.00

It quotes both sides of a price, follows the last sale, and leans against its position. The exchange
cancels its orders when its connection ends, and it stops if anything else cancels one.
"""

import itertools
import json
import sys
import uuid
from decimal import Decimal

from websockets.sync.client import connect

SIZE, CENT = 100, Decimal("0.01")
HALF_SPREAD = 5 * CENT
MOST_HELD = 1000  # shares, long or short


def make_market(url: str, token: str, symbol: str, price: Decimal) -> None:
    ids = (f"{uuid.uuid4().hex[:8]}-{number}" for number in itertools.count())
    sides: dict[str, str] = {}  # of every order, since one may fill as it is being cancelled
    left: dict[str, int] = {}  # of each. In a trade with its own firm, `open` may be the other's
    quotes: dict[str, tuple[str, Decimal]] = {}  # by side: its order's id and price
    held = 0

    with connect(url) as stream:

        def send(**frame: object) -> None:
            stream.send(json.dumps(frame, default=str))

        def quote() -> None:
            middle = (price - held // SIZE * CENT).quantize(CENT)
            wanted = {"buy": middle - HALF_SPREAD} if held < MOST_HELD else {}
            wanted |= {"sell": middle + HALF_SPREAD} if held > -MOST_HELD else {}
            for side, (id, was) in list(quotes.items()):  # first, so that it never meets itself
                if wanted.get(side) != was:
                    send(ref=id, command={"type": "cancel", "symbol": symbol, "id": id})
                    del quotes[side]
            for side in wanted.keys() - quotes.keys():
                id = next(ids)
                sides[id], left[id], quotes[side] = side, SIZE, (id, wanted[side])
                terms = {"side": side, "quantity": SIZE, "price": wanted[side]}
                send(ref=id, command={"type": "order", "symbol": symbol, "id": id, **terms})

        send(token=token, cancel_on_disconnect=True)
        send(subscribe="events", after="now")
        send(subscribe="trades", symbol=symbol)
        quote()
        for frame in map(json.loads, stream):
            match frame:
                case {"channel": "errors", "detail": detail}:
                    sys.exit(detail)
                case {"channel": "answers", "status": "rejected", "reason": why} if (
                    why != "unknown_order"
                ):
                    sys.exit(frame["detail"])
                case {"channel": "events", "event": "cancelled", "id": id} if id in (
                    each for each, _ in quotes.values()
                ):
                    sys.exit(f"A quote was cancelled: {frame['reason']} (Rule {frame['rule']}).")
                case {"channel": "trades", "status": "executed"}:
                    price = Decimal(frame["price"])
                case {"channel": "events", "event": "trade"}:
                    for id in sides.keys() & {frame["buy_id"], frame["sell_id"]}:
                        side = sides[id]
                        held += frame["quantity"] * (1 if side == "buy" else -1)
                        print(
                            f"{side} {frame['quantity']} at {frame['price']}; holding {held}",
                            flush=True,
                        )
                        left[id] -= frame["quantity"]
                        if not left[id] and quotes.get(side, [None])[0] == id:
                            del quotes[side]
            quote()


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    make_market(*sys.argv[1:4], price=Decimal(sys.argv[4]))
