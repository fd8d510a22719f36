"""Storing and reading the engine's snapshots."""

import logging
import zlib

from msgspec.structs import replace

from matching.engine import revisions, snapshot
from matching.engine.exchange import Exchange
from matching.journal.engine_inputs import filed_parameters
from matching.journal.models import Snapshot

logger = logging.getLogger(__name__)


def take(partition: int, exchange: Exchange) -> Snapshot:
    data = zlib.compress(snapshot.dump(exchange), level=1)  # its checksum is what detects damage
    return Snapshot(partition_id=partition, seq=exchange.session.seq, data=data)


def read(stored: Snapshot) -> Exchange | None:
    """None: it is damaged."""
    try:
        exchange = snapshot.load(zlib.decompress(stored.data), filed_parameters())
        if exchange.session.seq != stored.seq:
            raise ValueError(f"it is of command {exchange.session.seq}")
    except (zlib.error, ValueError, TypeError) as error:
        logger.warning("%s is unusable, so the journal takes its place: %s", stored, error)
        return None
    return exchange


def latest(partition: int, upto: int) -> Exchange:
    """The newest sound state no later than this command; at worst, an empty exchange."""
    candidates = Snapshot.objects.filter(partition=partition).order_by("-seq")
    while stored := candidates.filter(seq__lte=upto).first():
        if exchange := read(stored):
            return exchange
        upto = stored.seq - 1
    return empty()


def empty() -> Exchange:
    """A journal's engine before its first command. Until it says otherwise, it is revision 1."""
    exchange = Exchange(replace(filed_parameters(), revision=revisions.FIRST))
    exchange.session.used_ids = None  # the journal's keys let no id in twice
    return exchange


def last_seq(partition: int) -> int:
    stored = Snapshot.objects.filter(partition=partition).order_by("-seq")
    return stored.values_list("seq", flat=True).first() or 0
