"""This process's one Redis client, which nobody waits for twice.

After a failure Redis counts as away, and every call fails at once, until a thread of its own has
found it well again.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from celery import current_app
from django.conf import settings
from django.core.cache.backends.redis import RedisCache, RedisCacheClient
from kombu.exceptions import KombuError
from redis import ConnectionPool, Redis, RedisError, exceptions

from chxoffice.runtime import redis_url

logger = logging.getLogger(__name__)

SILENT_SECONDS = 3  # then a subscription is made anew

_away = threading.Lock()  # held for as long as it is
_sending = threading.Lock()


def is_away() -> bool:
    return _away.locked()


@contextlib.contextmanager
def guard() -> Iterator[None]:
    """Around any use of Redis, Celery's included. Whatever goes wrong is a RedisError."""
    if is_away():
        raise exceptions.ConnectionError("Redis is away.")
    try:
        yield
    except exceptions.NoScriptError:  # redis-py loads the script and asks again
        raise
    except (RedisError, KombuError, OSError) as error:
        if _away.acquire(blocking=False):
            logger.warning("Redis is away, so the database is polled until it is back: %s", error)
            threading.Thread(target=_await_return, name="redis", daemon=True).start()
        raise exceptions.ConnectionError(error) from error


class Guarded(Redis):
    def execute_command(self, *args: Any, **options: Any) -> Any:
        with guard():
            return super().execute_command(*args, **options)


@cache
def client() -> Redis:
    options = redis_url.client_options(settings.REDIS_URL)
    return Guarded(connection_pool=ConnectionPool(max_connections=2**16, **options))


@cache
def _broker() -> Any:
    """One connection, where Celery's pool would keep many, to be found dead one by one."""
    return current_app.connection_for_write()


def send_task(name: str, arguments: list[Any], queue: str) -> None:
    with _sending, guard():
        current_app.send_task(name, arguments, queue=queue, connection=_broker())


class _Unsent(threading.local):
    pipeline: Any = None


_unsent = _Unsent()


def publish(channel: str, data: bytes | str) -> None:
    """It is lost if Redis is away."""
    with contextlib.suppress(RedisError):
        (client() if _unsent.pipeline is None else _unsent.pipeline).publish(channel, data)


@contextlib.contextmanager
def holding_back() -> Iterator[Any]:
    """What this thread publishes meanwhile is left in a pipeline, for the caller to execute."""
    _unsent.pipeline = client().pipeline(transaction=False)
    try:
        yield _unsent.pipeline
    finally:
        _unsent.pipeline = None


def listen(channel: str, hear: Callable[[bytes], object]) -> None:
    """For ever, in a thread of its own. What is published while Redis is away is lost."""
    while True:
        with contextlib.suppress(RedisError), guard(), client().pubsub() as subscription:
            silent = 0
            subscription.subscribe(channel)
            while silent < SILENT_SECONDS:
                message = subscription.get_message(timeout=1)
                silent = 0 if message else silent + 1
                if not message:  # a connection that was dropped silently confirms nothing
                    subscription.subscribe(channel)
                elif message["type"] == "message":
                    hear(message["data"])
        time.sleep(0.5)


def probe() -> None:
    """Raises RedisError. It writes, because a Redis that is full or read-only answers a ping."""
    Redis(connection_pool=client().connection_pool).set("chxoffice:probe", 1, ex=1)


def _await_return() -> None:
    while True:
        time.sleep(0.5)
        # The idle connections may have been dropped silently too.
        with contextlib.suppress(RedisError, OSError):
            client().connection_pool.disconnect(inuse_connections=False)
            probe()
            break
    with _sending:
        _broker.cache_clear()
    logger.warning("Redis is back")
    _away.release()


class CacheClient(RedisCacheClient):
    def get_client(self, key: Any = None, *, write: bool = False) -> Any:
        return client()


class Cache(RedisCache):
    """Django's cache, through the same client."""

    def __init__(self, server: Any, params: dict[str, Any]) -> None:
        super().__init__(server, params)
        self._class = CacheClient
