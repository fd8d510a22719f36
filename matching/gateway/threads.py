"""The event loop never waits for the database. These threads do."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from django.db import DatabaseError, InterfaceError

from chxoffice.runtime import connections

logger = logging.getLogger(__name__)

T = TypeVar("T")
UNAVAILABLE = (DatabaseError, InterfaceError)
RETRY_SECONDS = 0.5

_writing = ThreadPoolExecutor(1, "gathering")  # one, so that its writes keep their order
_reading = ThreadPoolExecutor(3, "reading")
_tasks: set[asyncio.Task[None]] = set()


async def write(function: Callable[..., T], *arguments: Any) -> T:
    return await asyncio.get_running_loop().run_in_executor(_writing, _call, function, arguments)


async def read(function: Callable[..., T], *arguments: Any) -> T:
    return await asyncio.get_running_loop().run_in_executor(_reading, _call, function, arguments)


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    try:
        return function(*arguments)
    finally:
        connections.release()


def spawn(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    """A task that nobody awaits, so its failure is logged."""

    def finished(task: asyncio.Task[None]) -> None:
        _tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            logger.error("A task of the gateway failed", exc_info=error)

    _tasks.add(task := asyncio.create_task(work))
    task.add_done_callback(finished)
    return task


def keep_running(work: Callable[[], Coroutine[Any, Any, None]]) -> asyncio.Task[None]:
    """A task that many connections depend on. If it fails, it starts again."""

    async def again() -> None:
        while True:
            try:
                return await work()
            except Exception:
                logger.exception("A task of the gateway failed, and starts again")
                await asyncio.sleep(RETRY_SECONDS)

    return spawn(again())


async def patiently(function: Callable[..., T], *arguments: Any) -> T:
    """Read, as soon as the database is there. An error that is no outage is logged, once."""
    is_logged = False
    while True:
        try:
            return await read(function, *arguments)
        except UNAVAILABLE as error:
            if not (is_logged or isinstance(error, connections.OUTAGES)):
                logger.exception("A read of the gateway failed, and is tried until it works")
                is_logged = True
            await asyncio.sleep(RETRY_SECONDS)
