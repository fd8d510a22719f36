"""Whether the writers are keeping up. Each process looks at most twice a second."""

import time
from collections.abc import Callable

from django.conf import settings

from chxoffice.core.errors import Overloaded
from matching.journal.models import Record

LOOK_SECONDS = 0.5


class Backlog:
    FULL = "Too many commands are waiting for the engine. Nothing was stored."

    def __init__(self) -> None:
        self._looked_at = self._moved_at = 0.0
        self._oldest: int | None = None
        self.is_full = self._stuck = False

    def admit(self, gets_out: Callable[[], bool] = lambda: False) -> bool:
        """Raise Overloaded if the queue is full, unless the sender only wants to get out.

        False: the queue is stuck, so waiting on it is no use.
        """
        now = time.monotonic()
        if now > self._looked_at + LOOK_SECONDS:
            self._looked_at = now
            waiting = Record.objects.filter(seq=None).order_by("partition", "pk")
            oldest = waiting.values_list("pk", flat=True).first()
            self.is_full = oldest is not None and waiting[settings.MAX_BACKLOG :].exists()
            if oldest is None or oldest != self._oldest:
                self._oldest, self._moved_at = oldest, now
            self._stuck = oldest is not None and now - self._moved_at > settings.ANSWER_WAIT_SECONDS
        if self.is_full and not gets_out():
            raise Overloaded(self.FULL)
        return not self._stuck


backlog = Backlog()
