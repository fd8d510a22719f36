"""The OpenAPI schema. Commands and events are described from the engine's own shapes."""

from typing import Any

import msgspec
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter

from chxoffice.ui.api.shapes import array, body, ref, shape
from matching.engine import commands, events
from matching.engine.prices import MAX_DOLLARS
from matching.trading.forms import ACCOUNT_TYPES, TIMES_IN_FORCE
from matching.trading.models import LIQUIDITY
from matching.trading.outcomes import Outcome
from matching.trading.services import MARKET_DATA_TYPES, ORDER_TYPES, RESERVED

EVENTS = (
    *(events.Accepted, events.Replaced, events.Repriced),
    *(events.Queued, events.FillDue, events.Held, events.Released, events.Exposed, events.Routed),
    *(events.Trade, events.Cancelled, events.Rejected, events.Corrected),
)
TEXT, NULL = {"type": "string"}, {"type": "null"}
PRICE_OUT = {"type": "string", "pattern": r"^[0-9]+\.[0-9]{2,6}$", "examples": ["20.05"]}
PRICE_IN = {
    "description": "Dollars, with at most 6 decimal places. A JSON number is read exactly.",
    "anyOf": [TEXT, {"type": "number", "exclusiveMinimum": 0, "maximum": MAX_DOLLARS}],
    "examples": ["20.05"],
}
ERRORS = {
    400: ("Faults", "Malformed: what is wrong, by field."),
    401: ("Problem", "The token is missing, unknown or revoked."),
    403: ("Problem", "Not for this role."),
    404: ("Problem", "No such object of yours."),
    409: ("Problem", "The Idempotency-Key was used today for something else."),
    413: ("Problem", "Past the limit on size."),
    429: ("Problem", "Past the rate limit: see Retry-After."),
    503: ("Problem", "Unavailable for now: send the same request again."),
}
RETRY_KEY = OpenApiParameter(
    "Idempotency-Key",
    {"type": "string", "maxLength": 64},
    OpenApiParameter.HEADER,
    description="Sent again with the same key on the same day, the request is not run twice.",
)


class Schema(AutoSchema):
    """Adds what any route of its kind takes, and the errors that it can give."""

    def get_override_parameters(self) -> list[Any]:
        return [] if self.method == "GET" else [RETRY_KEY]

    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        responses: dict[str, Any] = super()._get_response_bodies(direction)
        for code, (name, description) in ERRORS.items():
            if code not in (409, 413) or self.method != "GET":
                content = body({"schema": ref(name)})
                responses.setdefault(str(code), {"description": description, "content": content})
        return responses


def _described(cls: type, price: dict[str, Any]) -> dict[str, Any]:
    _, found = msgspec.json.schema_components([cls], schema_hook=lambda _: price)
    schema: dict[str, Any] = found[cls.__name__]
    del schema["title"]
    return schema


def _command(kind: str, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """A command as a client sends it, less what the token, the route or the exchange supplies."""
    schema = _described(commands.TYPES[kind], PRICE_IN)
    dropped = {*RESERVED, *without, *([] if kind == "specialist" else ["member"])}
    schema["properties"] = {k: v for k, v in schema["properties"].items() if k not in dropped}
    schema["required"] = [name for name in schema["required"] if name not in dropped]
    if kind == "order":  # the engine takes any code, and refuses an unknown one by rule
        schema["properties"]["tif"] = {"enum": list(TIMES_IN_FORCE), "default": "day"}
        schema["properties"]["account_type"] = {"anyOf": [{"enum": list(ACCOUNT_TYPES)}, NULL]}
    return schema


def _event(cls: type) -> dict[str, Any]:
    schema = _described(cls, PRICE_OUT)
    schema["properties"] |= {
        "at": {"type": "string", "format": "date-time"},
        "rule_url": {"type": "string", "description": "The rule as it then stood."},
        "cursor": {"type": "string", "description": "In the feed: resumes after this event."},
    }
    if cls is events.Trade:
        schema["properties"]["trade"] = {"type": "integer", "description": "The trade's id."}
        schema["properties"] |= {
            "filled": {"type": ["integer", "null"], "description": "Of your order, so far."},
            "open": {"type": ["integer", "null"], "description": "What is left of it."},
            "average_price": {"anyOf": [PRICE_OUT, NULL]},
            "liquidity": {"anyOf": [{"enum": LIQUIDITY}, NULL]},
        }
    return schema


def add_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    sent = {f"{kind.title()}Command": _command(kind) for kind in ORDER_TYPES + MARKET_DATA_TYPES}
    told = {f"{cls.__name__}Event": _event(cls) for cls in EVENTS}
    outcome = _described(Outcome, PRICE_OUT)
    outcome["properties"]["events"] = array(ref("Event"))
    level = array({"anyOf": [PRICE_OUT, {"type": "integer"}]}, minItems=2, maxItems=2)
    level["description"] = "A price, and the shares displayed at it."
    result["components"].setdefault("schemas", {}).update(
        sent,
        **told,
        Command={"oneOf": [ref(name) for name in sent]},
        Event={"oneOf": [ref(name) for name in told]},
        NewOrder=_command("order", without=("type",)),
        NewCross=_command("cross", without=("type",)),
        Replacement=_command("replace", without=("type", "symbol", "id")),
        Outcome=outcome,
        Outcomes=shape(results=array(ref("Outcome")), next={"type": "null"}),
        Events=shape(results=array(ref("Event")), next={"type": "string", "format": "uri"}),
        Book=shape(event={"const": "book"}, symbol=TEXT, bids=array(level), asks=array(level)),
        Refusal=shape(reason=TEXT, rule=TEXT, detail=TEXT),
        Problem=shape(detail=TEXT),
        Faults={
            "type": "object",
            "description": "Messages by field. In a batch, by place (from 0) and then by field.",
            "additionalProperties": {"anyOf": [array(TEXT), ref("Faults")]},
        },
    )
    return result
