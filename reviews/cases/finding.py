"""Filters for the cases, of any kind, that concern something. Each kind declares its own paths."""

from collections.abc import Callable, Sequence
from typing import Any

from django.db.models import Q, QuerySet

from reviews.cases.models import Case


def about_security(symbol: str) -> Q:
    return _reaching(lambda kind: kind.security_paths, symbol)


def about_trade(pk: int) -> Q:
    return _reaching(lambda kind: kind.trade_paths, pk)


def about_trades(trades: QuerySet[Any]) -> Q:
    return _reaching(lambda kind: [f"{path}__in" for path in kind.trade_paths], trades.values("pk"))


def _reaching(paths: Callable[[type[Case]], Sequence[str]], value: object) -> Q:
    """Subqueries and no joins, so that each case comes once."""
    found = Q(pk__in=[])
    for kind in Case.__subclasses__():
        for path in paths(kind):
            found |= Q(pk__in=kind._default_manager.filter(**{path: value}).values("pk"))
    return found
