"""Checking a sender's commands on the event loop."""

from collections.abc import Sequence

from django.core.exceptions import SynchronousOnlyOperation

from chxoffice.members.models import User
from matching.engine.commands import Command
from matching.gateway import threads
from matching.trading import services


async def commands(user: User, batch: Sequence[object]) -> list[Command]:
    """Few need the database, as an odd spelling of a symbol does. Those are read in a thread."""
    try:
        return services.read_batch(user, batch)
    except SynchronousOnlyOperation:
        return await threads.read(services.read_batch, user, batch)
