"""What a commit did, told to every gateway as soon as it is on disk.

News only saves reading: a gateway that misses some goes to the database.
"""

import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial
from typing import Any, cast

import msgspec
from django.conf import settings
from django.db import transaction

from chxoffice.runtime import redis_link
from matching.journal.models import Record
from matching.securities.models import MarketState
from matching.trading.models import Event, Order

CHANNEL = "chxoffice:news"
MOST_EVENTS = 20_000  # of a bigger commit, such as the close, only the end is told

listeners: list[Callable[["News"], object]] = []  # in this process, when there is no Redis


class Told(msgspec.Struct, array_like=True, gc=False):
    """An event's row, with what a report needs of its command and its order."""

    id: int
    record_id: int
    at: datetime
    body: str
    member_id: str | None
    order_id: int | None
    trade_id: int | None
    answers: bool
    status: str
    filled: int
    open: int
    average: int | None
    liquidity: str
    ref: str
    command: str  # its type
    command_via: str
    command_ref: str
    owner: str | None = None  # this and the rest are the order's
    client_id: str | None = None
    side: str | None = None
    quantity: int | None = None
    via: str | None = None

    fields, seen_by, fill = (vars(Event)[name] for name in ("fields", "seen_by", "fill"))


COLUMNS = [  # for reading it from the database
    *(field.attname for field in Event._meta.concrete_fields),
    *(f"record__{name}" for name in ("type", "via", "ref")),
    *(f"order__{name}" for name in ("member", "client_id", "side", "quantity", "via")),
]
Level = tuple[str, bool, int]  # a symbol, whether it is a bid, and a price


class News(msgspec.Struct, array_like=True):
    partition: int
    after: int  # the partition's position before the commit,
    upto: int  # and after it
    events: int  # how many the partition now has
    told: list[Told] | None = None  # None: there was too much to tell
    records: list[int] = []
    levels: list[tuple[Level, int]] = []  # by how much each one's displayed size has changed
    states: dict[str, int] = {}  # by symbol: a checksum of what the public sees of it
    conditions: dict[str, dict[str, Any]] = {}  # by symbol, as JSON has them


_encode = msgspec.msgpack.Encoder(enc_hook=int).encode
decode = msgspec.msgpack.Decoder(News).decode


def shown(orders: Iterable[Order]) -> Counter[Level]:
    sizes: Counter[Level] = Counter()
    for order in orders:
        if order.shown:
            sizes[order.security_id, order.side == "buy", order.working_price or 0] += order.shown
    return sizes


def told(row: Event, record: Record, order: Order | None) -> Told:
    values: Any = *msgspec.structs.astuple(cast(Any, row)), record.type, record.via, record.ref
    if order is not None:
        values += order.member_id, order.client_id, order.side, order.quantity, order.via
    return Told(*values)


def checksum(state: MarketState) -> int:
    return zlib.crc32(_encode(state))


def publish(news: News) -> None:
    """Once the writer's transaction has committed."""
    transaction.on_commit(partial(_send, news), robust=True)


def _send(news: News) -> None:
    if settings.REDIS_URL:
        redis_link.publish(CHANNEL, _encode(news))
    for listener in listeners:
        listener(news)


def read(ids: list[int]) -> list[Told]:
    rows = Event.objects.filter(pk__in=ids).order_by("pk")
    return [Told(*row) for row in rows.values_list(*COLUMNS)]
