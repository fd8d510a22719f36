"""Who is connected, and cancel-on-disconnect."""

import secrets
from collections.abc import Collection
from datetime import timedelta

from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from chxoffice.core import audit, clock
from chxoffice.members.models import User
from matching.engine import commands
from matching.gateway.models import Link
from matching.journal import intake
from matching.journal.models import Record
from matching.trading.models import Order

LEASE = timedelta(seconds=6)  # how long a dead gateway's connections count as alive


@transaction.atomic
def acquire(via: str, user: User, cancels: bool) -> Link | None:
    """None: another connection has it."""
    _end(_lost().filter(pk=via))
    until, token = clock.real_now() + LEASE, secrets.token_hex(16)
    try:
        with transaction.atomic():
            return Link.objects.create(
                via=via, token=token, user=user, cancels=cancels, alive_until=until
            )
    except IntegrityError:
        return None


def renew(links: Collection[Link]) -> set[str]:
    """The tokens of those that still stand. In a transaction, they stand until it ends."""
    own = Link.objects.filter(token__in=(tokens := {link.token for link in links}))
    if own.update(alive_until=clock.real_now() + LEASE) == len(tokens):
        return tokens
    return set(own.values_list("token", flat=True))


def release(link: Link) -> None:
    _end(Link.objects.filter(token=link.token))


def cut(via: str) -> None:
    """Its gateway finds out within a second, and can store nothing more for it meanwhile."""
    _end(Link.objects.filter(pk=via))


def release_lost() -> None:
    """The sweep's job."""
    _end(_lost())


def _lost() -> QuerySet[Link]:
    return Link.objects.filter(alive_until__lt=clock.real_now())


def _end(links: QuerySet[Link]) -> None:
    for link in links.select_related("user__member"):
        with transaction.atomic():
            if links.filter(token=link.token).delete()[0] and link.cancels:
                _cancel_orders(link)


def _cancel_orders(link: Link) -> None:
    """The waiting ones are read first, so none that runs meanwhile is missed."""
    waiting = [record.command() for record in Record.objects.filter(seq=None, via=link.via)]
    names = [(c.member, c.symbol, c.id) for c in waiting if isinstance(c, commands.Order)]
    resting = Order.objects.filter(open__gt=0, via=link.via).order_by("pk")
    names += resting.values_list("member", "security", "client_id")
    cancels = [commands.Cancel(member=m, symbol=s, id=id) for m, s, id in dict.fromkeys(names)]
    if cancels and link.user.member:
        intake.submit(link.user, cancels)
        audit.record(
            None,
            "Orders cancelled on disconnect",
            link.user.member,
            connection=link,
            orders=len(cancels),
        )
