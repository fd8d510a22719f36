"""Values against time, laid out for templates/parts/chart.html. The arithmetic is all integer."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from itertools import groupby

from chxoffice.core.calendar import CHICAGO

Point = tuple[datetime, int | None]  # None: there is no value from here on
Series = tuple[str, str, Sequence[Point]]  # a name, a CSS class and the points

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 240, 70, 24, 12, 26
KEYS = {"band": "╌", "own": "▬", "ring": "○"}  # in the legend, by style


class Chart:
    """Lines are steps: a value holds until the next. With no `period`, it is that of the points."""

    def __init__(
        self,
        lines: Sequence[Series],
        dots: Sequence[Series] = (),
        *,
        label: Callable[[int], str],
        period: tuple[datetime, datetime] | None = None,
        shortest: timedelta = timedelta(minutes=1),
    ) -> None:
        points = [point for _, _, series in (*lines, *dots) for point in series]
        values = [value for _, value in points if value is not None]
        self.empty = not values
        if self.empty:
            return
        times = period or [at for at, _ in points]
        self._start, self._end = min(times), max(times)
        self._span = max(self._end - self._start, shortest)
        step = _step(max(values) - min(values) or max(values) // 50)
        self._low, self._high = min(values) // step * step, (max(values) // step + 1) * step

        self.legend = [(name, style, KEYS.get(style.split()[-1], "—")) for name, style, _ in lines]
        self.legend += [(name, style, KEYS.get(style, "●")) for name, style, _ in dots]
        self.lines = [(style, path) for _, style, series in lines for path in self._paths(series)]
        self.dots = [
            (style, x, y, _radius(style, len(series)))
            for _, style, series in dots
            for x, y in {(self.x(at), self._y(v)): 0 for at, v in series if v is not None}
        ]
        self.levels = [(self._y(v), label(v)) for v in range(self._low, self._high + 1, step)]
        pattern = "%m-%d %H:%M" if self._span > timedelta(hours=12) else "%H:%M:%S"
        ticks = (self._start + self._span * quarter // 4 for quarter in range(5))
        shown = slice(-4 if self._span < timedelta(seconds=8) else -7)
        self.ticks = [(self.x(at), f"{at.astimezone(CHICAGO):{pattern}.%f}"[shown]) for at in ticks]

    def x(self, at: datetime) -> int:
        return LEFT + (at - self._start) * (WIDTH - LEFT - RIGHT) // self._span

    def _y(self, value: int) -> int:
        return TOP + (self._high - value) * (HEIGHT - TOP - BOTTOM) // (self._high - self._low)

    def _paths(self, series: Sequence[Point]) -> list[str]:
        paths: list[list[tuple[int, int]]] = [[]]
        for at, value in [*series, (self._end, None)]:
            path, x = paths[-1], self.x(at)
            if path:
                path.append((x, path[-1][1]))
            if value is not None:
                path.append((x, self._y(value)))
            elif path:
                paths.append([])
        drawn = ([f"{x},{y}" for (x, y), _ in groupby(path)] for path in paths if path)
        return [" ".join(points if points[1:] else points * 2) for points in drawn]  # or it is lost


def _radius(style: str, count: int) -> int:
    """A ring goes around any dot in the same place."""
    if style == "ring":
        return 8
    return 2 if style == "soft" and count > 1 else 5


def _step(extent: int) -> int:
    """1, 2 or 5 times a power of ten that cuts the extent into at most five."""
    steps = (digit * 10**power for power in range(30) for digit in (1, 2, 5))
    return int(next(step for step in steps if extent <= 5 * step))
