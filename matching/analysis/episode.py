"""A stretch of one security's day, lived again: a chart, and the book after each command."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.core import signing
from django.urls import reverse
from msgspec import Struct, json

from chxoffice.core import clock
from chxoffice.members.models import User
from chxoffice.ui import charts
from matching.analysis import wording
from matching.engine import commands, events
from matching.engine.exchange import Exchange
from matching.engine.market import Market
from matching.engine.prices import Price, Quote
from matching.journal import history
from matching.journal.models import Record
from matching.securities.models import Security
from matching.trading import marks

MOST_COMMANDS = 200_000  # either side of the focus. Past that the chart is shorter
MOST_DRAWN = 1000  # of the member's orders
FRAMES, FRAMES_BEFORE, DEPTH = 60, 10, 8
SALT = "episode"


class Scene(Struct, array_like=True):
    """What to show. Whoever makes one has decided that its reader may see this member's orders."""

    symbol: str
    starts: datetime
    ends: datetime
    member: str | None = None
    focus: datetime | None = None  # the stepping begins at the first command from this time
    back: str = ""  # the page that it belongs to

    def address(self, user: User) -> str:
        """Its own page, which only this user can open."""
        token = signing.Signer(salt=f"{SALT} {user.pk}").sign_object(json.encode(self).decode())
        return reverse("episode", args=[token])

    @classmethod
    def at(cls, token: str, user: User) -> "Scene":
        """Raises BadSignature."""
        return json.decode(signing.Signer(salt=f"{SALT} {user.pk}").unsign_object(token), type=cls)


class Level(NamedTuple):
    price: Price
    size: int
    own: int  # the member's part of it


class Frame(NamedTuple):
    seq: int
    at: datetime
    is_own: bool
    said: list[str]  # the command, and then what came of it
    nbbo: Quote
    rows: list[tuple[Level | None, Level | None]]


class Episode:
    """Only the office reads other members' commands: the rest see what they did to the book."""

    def __init__(
        self,
        scene: Scene,
        user: User | None = None,
        seq: int | None = None,
        *,
        mark: charts.Series | None = None,
        before: Callable[[Record, Exchange], None] = lambda record, exchange: None,
        most_commands: int = MOST_COMMANDS,
    ) -> None:
        self.scene, self.security = scene, Security.objects.get(pk=scene.symbol)
        self.address = scene.address(user) if user else ""
        self.sees_all = bool(user and user.is_office)
        self.starts, self.ends = scene.starts, min(scene.ends, clock.now())
        self.frames: list[Frame] = []
        self._lines: dict[str, list[charts.Point]] = {name: [] for name in LINES}
        self._dots: dict[str, list[charts.Point]] = {name: [] for name in DOTS}
        self._resting: dict[str, tuple[datetime, Price, bool]] = {}
        numbers = self._commands(seq, most_commands)
        shown = self._stepped(numbers)
        self._live(numbers, shown, before)
        self.chart = self._chart(mark)
        self.first = sum(frame.seq < self.focus for frame in self.frames[:-1])

    def _commands(self, seq: int | None, most: int) -> range:
        """The numbers of those in the period, after the last one before it."""
        partition = self.security.partition_id
        day = history.span(partition, clock.date_of(self.scene.focus or self.starts))
        first = max(history.first_at(partition, day, self.starts), day.start + 1)
        stop = history.first_at(partition, day, self.ends + timedelta.resolution)
        seq = seq or history.first_at(partition, day, self.scene.focus or self.starts)
        self.focus = max(first, min(seq, stop - 1))
        stamps: Any = Record.objects.filter(partition=partition).values_list("at", flat=True)
        self._whole = range(first, stop)
        if first < self.focus - most:
            first = self.focus - most
            self.starts = stamps.get(seq=first)
        if stop > self.focus + most:
            stop = self.focus + most
            self.ends = stamps.get(seq=stop)
        return range(first - 1, stop) if day else range(0)

    def _stepped(self, numbers: range) -> set[int]:
        """The commands that get a frame. `earlier` and `later` lead to those beyond them."""
        own = Record.objects.filter(partition=self.security.partition_id, symbol=self.security.pk)
        seqs: Any = own.order_by("seq").values_list("seq", flat=True)
        before = seqs.filter(seq__gte=self._whole.start, seq__lt=self.focus).reverse()
        before, most = list(before[:FRAMES]), FRAMES - FRAMES_BEFORE
        after = list(seqs.filter(seq__gte=self.focus, seq__lt=self._whole.stop)[: most + 1])
        self.earlier = before[-1] if len(before) > FRAMES_BEFORE else None
        self.later = after[most] if len(after) > most else None
        return {*before[:FRAMES_BEFORE], *after[:most]}

    def _live(
        self, numbers: range, shown: set[int], before: Callable[[Record, Exchange], None]
    ) -> None:
        symbol, partition = self.security.pk, self.security.partition_id
        began, framed = False, range(min(shown, default=0), max(shown, default=0) + 1)

        def begin(exchange: Exchange) -> None:
            """With the quote and the orders that were already there."""
            if market := exchange.markets.get(symbol):
                self._quote(market, self.starts)
                for member, id in market.book.orders:
                    if member == self.scene.member:
                        self._follow(market, id, self.starts)

        def look(record: Record, exchange: Exchange) -> None:
            nonlocal began
            if not began:
                began = True
                begin(exchange)
            before(record, exchange)

        for record, command, exchange in history.follow(partition, numbers, [symbol], look):
            if market := exchange.markets.get(symbol):
                self._draw(command, market)
                # A command for every security has a frame if it touched this one.
                if record.seq in framed and (record.symbol or market.session.events):
                    frame = self._frame(record.seq or 0, command, market)
                    is_same = bool(self.frames) and frame.rows == self.frames[-1].rows
                    if not (is_same and frame.said == [wording.ANOTHERS]):  # nobody could see it
                        self.frames.append(frame)
        if numbers and not began:  # nothing happened meanwhile
            begin(history.restore(partition, numbers[0]))
        for id in list(self._resting):
            self._end(id, self.ends)

    def _quote(self, market: Market, at: datetime) -> None:
        nbbo = market.nbbo()
        for line, price in ((self._lines["bid"], nbbo.bid), (self._lines["ask"], nbbo.ask)):
            if line and line[-1][0] == at:
                line.pop()
            if (line[-1][1] if line else None) != price:
                line.append((at, price))

    def _draw(self, command: commands.Command, market: Market) -> None:
        at, member = max(market.session.now, self.starts), self.scene.member
        self._quote(market, at)
        if isinstance(command, commands.Print):
            self._dots["sale"].append((at, command.price))
        for event in market.session.events:
            if isinstance(event, events.Trade):
                sides = ("bought", event.buyer, event.buy_id), ("sold", event.seller, event.sell_id)
                own = [(name, id) for name, party, id in sides if party == member]
                for name, id in own or [("sale", None)]:
                    self._dots[name].append((at, event.price))
                    self._follow(market, id or "", at)
            elif isinstance(event, events.OrderEvent) and event.member == member:
                self._follow(market, event.id, at)

    def _follow(self, market: Market, id: str, at: datetime) -> None:
        """An order of the member's is a stroke at its price, for as long as it rests there."""
        order = market.book.orders.get((self.scene.member or "", id))
        if id in self._resting and (not order or order.price != self._resting[id][1]):
            self._end(id, at)
        if order and order.price:
            self._resting.setdefault(id, (at, order.price, order.buying))

    def _end(self, id: str, at: datetime) -> None:
        since, price, buying = self._resting.pop(id)
        if len(line := self._lines["bids" if buying else "offers"]) < MOST_DRAWN:
            line += [(since, price), (at, None)]

    def _frame(self, seq: int, command: commands.Command, market: Market) -> Frame:
        member, book = self.scene.member, market.book

        def levels(buying: bool, depth: list[tuple[Price, int]]) -> Iterator[Level | None]:
            side = book.public.bids if buying else book.public.asks
            for price, size in depth:
                own = (order.open for order in side.orders_at(price) if order.member == member)
                yield Level(price, size, sum(own))
            yield from [None] * DEPTH

        bids, asks = book.depth(DEPTH)
        rows = list(zip(levels(True, bids), levels(False, asks), strict=False))[:DEPTH]
        said = wording.of_step(command, market.session.events, member, self.sees_all)
        is_own = bool(member) and getattr(command, "member", None) == member
        return Frame(seq, market.session.now, is_own, said, market.nbbo(), rows)

    def _chart(self, mark: charts.Series | None) -> charts.Chart:
        def named(
            kinds: dict[str, tuple[str, str]], points: dict[str, list[charts.Point]]
        ) -> list[charts.Series]:
            return [
                (name.format(self.scene.member), style, points[key])
                for key, (name, style) in kinds.items()
                if points[key] or "{}" not in name
            ]

        # The bands lie dollars away. They set off a trade in dispute, and flatten all else.
        bands = marks.band_lines(self.security.pk, self.starts, self.ends) if mark else []
        return charts.Chart(
            lines=[*named(LINES, self._lines), *bands],
            dots=[*named(DOTS, self._dots), *([mark] if mark else [])],
            label=lambda value: str(Price(value)),
            period=(self.starts, self.ends),
            shortest=timedelta(milliseconds=100),
        )

    @property
    def steps(self) -> list[tuple[Frame, int]]:
        """Each frame, and where it is along the chart."""
        return [(frame, 0 if self.chart.empty else self.chart.x(frame.at)) for frame in self.frames]

    @property
    def cursor(self) -> int:
        return self.steps[self.first][1] if self.frames else 0


LINES = {
    "bid": ("Best bid", "buy"),
    "ask": ("Best offer", "sell"),
    "bids": ("{}'s bids", "buy own"),
    "offers": ("{}'s offers", "sell own"),
}
DOTS = {"sale": ("Trades", "soft"), "bought": ("{} bought", "buy"), "sold": ("{} sold", "sell")}
