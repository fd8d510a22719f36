"""A session's messages on disk: for sending them again, and for people to read."""

import zlib
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from chxoffice.core import clock
from chxoffice.runtime import bulk
from matching.gateway.fix import codec
from matching.gateway.fix.session import Session
from matching.gateway.models import Block, FixSession

PAGE = 1000  # messages that are sent again in one turn
NAMES = {
    "0": "Heartbeat",
    "1": "TestRequest",
    "2": "ResendRequest",
    "3": "Reject",
    "4": "SequenceReset",
    "5": "Logout",
    "A": "Logon",
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "H": "OrderStatusRequest",
    "8": "ExecutionReport",
    "9": "OrderCancelReject",
    "j": "BusinessMessageReject",
}


class Turn(NamedTuple):
    row: FixSession
    received: list[bytes]
    resent: list[bytes]
    sent: list[bytes]


def save(turns: list[Turn]) -> None:
    now, blocks = clock.real_now(), []
    for row, received, resent, sent in turns:
        for messages in filter(None, (received, resent, sent)):
            data = b"".join(messages)
            blocks.append(
                Block(
                    session_id=row.pk,
                    at=now,
                    is_sent=messages is not received,
                    epoch=row.epoch,
                    last=row.next_out - 1 if messages is sent else None,
                    count=len(messages),
                    data=zlib.compress(data if messages is sent else codec.masked(data), 1),
                )
            )
    Block.objects.bulk_create(blocks)
    rows = [
        bulk.light(FixSession)(
            comp_id=t.row.pk, next_in=t.row.next_in, next_out=t.row.next_out, cursor=t.row.cursor
        )
        for t in turns
    ]
    bulk.update(rows, ["next_in", "next_out", "cursor"])


def resend(row: FixSession, session: Session) -> list[bytes]:
    """The next page of what the other side has asked for, as far as it is stored."""
    if not session.resends or session.resends[0].stop > row.next_out:
        return []
    numbers = session.resends.popleft()
    if rest := numbers[PAGE:]:
        session.resends.appendleft(rest)
    numbers = numbers[:PAGE]
    blocks = row.blocks.filter(epoch=row.epoch, last__gte=numbers.start).order_by("last")
    end = blocks.filter(last__gte=numbers[-1]).values_list("last", flat=True).first()
    stored = (raw for block in blocks.filter(last__lte=end or 0) for raw in _messages(block))
    return list(session.resent(numbers, filter(None, map(codec.parse, stored))))


def sent_since(row: FixSession, since: datetime, most: int) -> list[bytes]:
    """The latest of them, under the numbers now in use."""
    blocks = row.blocks.filter(epoch=row.epoch, last__gte=row.next_out - most, at__gte=since)
    return [raw for block in blocks for raw in _messages(block)]


def _messages(block: Block) -> list[bytes]:
    return codec.Framer(limit=2**30).feed(zlib.decompress(block.data))


class Line(NamedTuple):
    at: datetime
    is_sent: bool
    text: str

    @property
    def name(self) -> str:
        kind = self.text.partition("|35=")[2].partition("|")[0]
        return NAMES.get(kind, kind[:8])

    @property
    def number(self) -> str:
        return self.text.partition("|34=")[2].partition("|")[0][:18]


def lines(block: Block) -> list[Line]:
    texts = (
        codec.masked(raw).decode(errors="replace").replace(codec.SOH, "|")
        for raw in _messages(block)
    )
    return [
        Line(block.at, block.is_sent, "".join(c if c.isprintable() else "\ufffd" for c in text))
        for text in texts
    ]


def latest(row: FixSession, start: int, stop: int) -> list[Line]:
    """Newest first."""
    blocks, wanted, skipped = row.blocks.order_by("-pk"), list[tuple[int, int]](), 0
    for pk, count in blocks.values_list("pk", "count")[:stop]:
        if not wanted and skipped + count <= start:
            skipped += count
        elif skipped + sum(n for _, n in wanted) < stop:
            wanted.append((pk, count))
    found = blocks.filter(pk__in=[pk for pk, _ in wanted])
    every = (line for block in found for line in reversed(lines(block)))
    return list(islice(every, start - skipped, stop - skipped))
