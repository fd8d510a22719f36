"""When each security next has something to do by the clock, so that no timer looks at them all."""

from datetime import datetime
from heapq import heappop, heappush


class Timetable:
    """It is not in a snapshot: the rules' states give it again."""

    def __init__(self) -> None:
        self._times: dict[str, datetime] = {}
        self._heap: list[tuple[datetime, str]] = []  # with those that were called off

    def set(self, symbol: str, at: datetime | None) -> None:
        if at is None:
            self._times.pop(symbol, None)
        elif at != self._times.get(symbol):
            self._times[symbol] = at
            heappush(self._heap, (at, symbol))

    def first(self) -> datetime | None:
        while self._heap:
            at, symbol = self._heap[0]
            if self._times.get(symbol) == at:
                return at
            heappop(self._heap)
        return None

    def take_due(self, now: datetime) -> str | None:
        """By time, and then by symbol."""
        if (at := self.first()) is None or at > now:
            return None
        del self._times[symbol := heappop(self._heap)[1]]
        return symbol
