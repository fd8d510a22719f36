"""Storing and reading the engine's snapshots."""

import logging
import zlib

from matching.engine import snapshot
from matching.engine.exchange import Exchange
from matching.journal.models import Snapshot
from matching.journal.sources import filed_parameters

logger = logging.getLogger(__name__)

KEPT = 2  # besides each day's first


def take(partition: int, exchange: Exchange, opens_day: bool) -> Snapshot:
    data = zlib.compress(snapshot.dump(exchange), level=1)  # its checksum is what detects damage
    return Snapshot(
        partition_id=partition, seq=exchange.session.seq, opens_day=opens_day, data=data
    )


def store(taken: Snapshot) -> None:
    taken.save()
    routine = Snapshot.objects.filter(partition=taken.partition_id, opens_day=False)
    routine.filter(
        pk__in=list(routine.order_by("-seq").values_list("pk", flat=True)[KEPT:])
    ).delete()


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
    candidates = Snapshot.objects.filter(partition=partition, seq__lte=upto).order_by("-seq")
    for pk in list(candidates.values_list("pk", flat=True)):
        stored = candidates.filter(pk=pk).first()  # the writer may have pruned it meanwhile
        if exchange := stored and read(stored):
            return exchange
    return Exchange(filed_parameters())


def last_seq(partition: int) -> int:
    stored = Snapshot.objects.filter(partition=partition).order_by("-seq")
    return stored.values_list("seq", flat=True).first() or 0
