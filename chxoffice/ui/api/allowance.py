"""The rate limit: so many requests in each minute, for each user or anonymous address.

Getting out is never throttled with getting in. Past the limit, a request that only gets out draws
on a far larger allowance of its own.
"""

import math
import time

from django.conf import settings
from django.core.cache import cache
from redis import RedisError

EXITS_FACTOR, LEAST_EXITS = 10, 30_000  # in a minute


def draw(who: object, count: int = 1) -> int:
    """Count so many requests. Returns how many more may come: under 0 if these were too many."""
    return int(settings.RATE_LIMIT) - _counted("rate", who, count)


def draw_exit(who: object) -> bool:
    return bool(_counted("exits", who, 1) <= max(settings.RATE_LIMIT * EXITS_FACTOR, LEAST_EXITS))


def seconds_left() -> float:
    return 60 - time.time() % 60


def headers(left: int) -> dict[str, str]:
    figures = {"Limit": settings.RATE_LIMIT, "Remaining": max(0, left)}
    figures["Reset"] = math.ceil(seconds_left())
    return {f"RateLimit-{name}": str(figure) for name, figure in figures.items()}


def _counted(allowance: str, who: object, count: int) -> int:
    key = f"{allowance}:{who}:{int(time.time()) // 60}"
    try:
        cache.add(key, 0, timeout=120)
        return cache.incr(key, count)
    except (RedisError, ValueError):  # the count is lost, which is no reason to stop trading
        return 0
