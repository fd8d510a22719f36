"""FIX requests as commands' fields. An instruction that cannot be honoured is refused."""

from decimal import Decimal
from typing import Any

from matching.engine import commands
from matching.gateway.fix.codec import Message

SIDES = {"1": "buy", "2": "sell", "5": "sell_short", "6": "sell_short_exempt"}
CROSS, SHORT_CROSS = "8", "9"
TIMES_IN_FORCE = {
    "0": "day",
    "1": "gtc",
    "2": "opg",
    "3": "ioc",
    "4": "fok",
    "5": "gtx",
    "6": "gtd",
}
CAPACITIES = dict.fromkeys("AIJKUY", "agency") | dict.fromkeys("PCD", "professional")
KINDS = {"P": "plain", "S": "size", "Y": "yield", "M": "midpoint"}
YIELDS = {"B": "buy", "S": "sell", "E": "either"}
MARKET, LIMIT = "1", "2"
POST_ONLY = "6"
UNSUPPORTED = {
    "99": "StopPx",
    "110": "MinQty",
    "126": "ExpireTime",
    "152": "CashOrderQty",
    "168": "EffectiveTime",
    "210": "MaxShow",
    "211": "PegDifference",
    "388": "DiscretionInst",
    "389": "DiscretionOffset",
    "432": "ExpireDate",
    "64": "FutSettDate",
}
ONLY = {"15": ("Currency", "USD"), "63": ("SettlmntTyp", "0")}
TAGS = {  # for naming the field at fault
    "id": "ClOrdID (11)",
    "symbol": "Symbol (55)",
    "quantity": "OrderQty (38)",
    "price": "Price (44)",
    "display": "MaxFloor (111)",
    "account_type": "Account (1)",
}


class Unfit(Exception):
    """It is answered with a rejection, and never reaches the journal."""

    def __init__(self, text: str, reason: int = 0) -> None:
        super().__init__(text)
        self.reason = reason  # OrdRejReason, or CxlRejReason


def symbol_of(message: Message) -> str:
    return ".".join(filter(None, [message.get("55"), message.get("65")]))


def require_text(message: Message) -> None:
    for tag in ("11", "41", "55", "65", "1", "9404"):
        if (text := message.get(tag)) and not (len(text) <= 64 and text.isprintable()):
            raise Unfit(f"Tag {tag}: Expected at most 64 printable characters, in UTF-8.")


def entry(message: Message, has_specialist: bool) -> dict[str, Any]:
    """Account is an account type only in a specialist's security. Elsewhere it is not read."""
    side, get = message.fields["54"], message.get
    fields = {"id": get("11"), "symbol": symbol_of(message), **_terms(message)}
    capacity = _capacity(message)
    if side in (CROSS, SHORT_CROSS):
        if get("59", "0") != "0" or "111" in message.fields or get("18"):
            raise Unfit("A cross takes no TimeInForce (59), MaxFloor (111) or ExecInst (18).")
        fields |= {"type": "cross", "kind": KINDS[get("9401", "P")], "short": side == SHORT_CROSS}
        fields |= {
            "own_account": capacity == "professional",
            "yield_undisplayed": get("9403") == "Y",
        }
        return fields | {"yield": YIELDS.get(get("9402", ""))}
    if side not in SIDES:
        raise Unfit("Side (54): Expected 1, 2, 5, 6, 8 or 9.")
    if get("9401") or get("9402") or get("9403"):
        raise Unfit("Tags 9401 to 9403 are for a cross.")
    fields |= {"type": "order", "side": SIDES[side], "tif": TIMES_IN_FORCE[get("59", "0")]}
    more = {"capacity": capacity, "display": _whole(get("111")), "preferred": get("9404")}
    more["account_type"] = get("1") if has_specialist else None
    more["post_only"] = get("18") == POST_ONLY or None
    return fields | {name: value for name, value in more.items() if value is not None}


def amendment(message: Message, order: commands.Entry) -> dict[str, Any]:
    """A cancel or a replace. Only the size and the price can change."""
    side, get = message.fields["54"], message.get
    if SIDES.get(side) != getattr(order, "side", None):
        raise Unfit("Side (54) is not the order's.", 2)
    fields = {"id": order.id, "symbol": order.symbol}
    if message.type == "F":
        return fields | {"type": "cancel"}
    stated = {
        "tif": TIMES_IN_FORCE.get(get("59", "")),
        "capacity": _capacity(message),
        "display": _whole(get("111")),
        "account_type": getattr(order, "account_type", None) and get("1"),
        "post_only": get("18") == POST_ONLY or None,
    }
    for name, value in stated.items():
        if value not in (None, getattr(order, name, None)):
            raise Unfit("A replace changes only OrderQty (38) and Price (44).", 2)
    if get("40") == MARKET and order.price:
        raise Unfit("A limit order cannot become a market order.", 2)
    return fields | {"type": "replace", **_terms(message)}


def _terms(message: Message) -> dict[str, Any]:
    get = message.get
    for tag in UNSUPPORTED.keys() & message.fields.keys():
        raise Unfit(f"{UNSUPPORTED[tag]} ({tag}) is not supported.")
    for tag, (name, value) in ONLY.items():
        if get(tag, value) != value:
            raise Unfit(f"{name} ({tag}): Expected {value}.")
    if get("18", POST_ONLY) != POST_ONLY:
        raise Unfit("ExecInst (18): Only 6, post-only, is supported.")
    if get("40") not in (MARKET, LIMIT):
        raise Unfit("OrdType (40): Expected 1 or 2.")
    if (get("40") == LIMIT) != ("44" in message.fields):
        raise Unfit("Price (44): A limit order has one, and a market order has none.")
    if "38" not in message.fields:
        raise Unfit("OrderQty (38): Required.")
    return {"quantity": _whole(get("38")), "price": get("44")}


def _capacity(message: Message) -> str | None:
    code = message.get("47")
    if code and code not in CAPACITIES:
        raise Unfit(f"Rule80A (47): Expected one of {', '.join(CAPACITIES)}.")
    return CAPACITIES.get(code or "")


def _whole(text: str | None) -> int | Decimal | None:
    """A fraction is left for the command's own check to refuse."""
    if text is None:
        return None
    number = Decimal(text)
    return int(number) if number == number.to_integral_value() else number
