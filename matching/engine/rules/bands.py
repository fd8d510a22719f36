"""Limit Up-Limit Down: nothing trades outside the bands, and staying at one is a pause."""

from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from itertools import takewhile
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct, field

from matching.engine import commands, events
from matching.engine.book import Order
from matching.engine.market import Market
from matching.engine.parameters import ClockTime, Percent
from matching.engine.prices import Price
from matching.engine.rule import Refusal, Rule
from matching.engine.rules.hours import CLOSED
from matching.engine.rules.references import References
from matching.engine.session import Session, moment
from matching.engine.tape import Window

PAUSED = Refusal("halted", "MR 2", "Trading in this security is paused at a price band.")

Span = Annotated[int, Meta(ge=1, le=3600)]  # seconds
Pair = tuple[Price, Price]


class Band(Struct):
    """A security's day."""

    limits: Pair | None = None  # in force
    given: Pair | None = None  # by the feed
    reference: Price | None = None
    moves_from: datetime | None = None  # when the reference is old enough to move
    sales: Window = field(default_factory=Window)
    at_upper: bool | None = None  # None: it is at neither band
    pauses_at: datetime | None = None
    paused_until: datetime | None = None
    was_halted: bool = False  # and has yet to start afresh


class Times(NamedTuple):
    start: datetime
    widen: datetime
    last_reopening: datetime
    end: datetime


class Bands(Rule):
    citation, rank = PAUSED.rule, 25
    hears = (commands.Bands, commands.Resume)
    reprices = ("buy", "sell", "sell_short", "sell_short_exempt")

    class Parameters(Struct):
        price_bands: bool
        bands_start_time: ClockTime
        bands_widen_time: ClockTime
        last_reopening_time: ClockTime
        bands_end_time: ClockTime
        band_window_seconds: Span
        band_move_percent: Percent
        band_rest_seconds: Span
        band_high_price: Price
        band_low_price: Price
        band_tier_1_percent: Percent
        band_tier_2_percent: Percent
        band_middle_percent: Percent
        band_low_percent: Percent
        band_low_width: Price
        band_late_multiple: Annotated[int, Meta(ge=1, le=10)]
        limit_state_seconds: Span
        pause_seconds: Span

    class State(Struct):
        bands: dict[str, Band] = {}

    state: State

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._stale: set[str] = set()  # to be reviewed
        self._disordered: set[str] = set()  # whose orders may be out of place

    @property
    def is_idle(self) -> bool:
        return not (self.parameters.price_bands or self.state.bands)

    @property
    def times(self) -> Times:
        rules, day = self.parameters, self.session.day
        late = rules.bands_widen_time, rules.last_reopening_time, rules.bands_end_time
        return _times(day.date, day.early_close, rules.bands_start_time, *late)

    def of(self, market: Market) -> Band:
        return self.state.bands.get(market.symbol) or Band()

    def _apply_to(self, market: Market) -> bool:
        times, is_on = self.times, self.parameters.price_bands and market.has_open_book
        return is_on and times.start <= self.session.now < times.end and market.barrier != CLOSED

    def _band(self, market: Market) -> Band:
        self._stale.add(market.symbol)
        market.watch(self)
        bands = self.state.bands
        return bands.get(market.symbol) or bands.setdefault(market.symbol, Band())

    # What sets them

    def hear(self, command: commands.Bands | commands.Resume) -> None:
        rules, market = self.session.rules, self.session.markets[command.symbol]
        if isinstance(command, commands.Resume):
            if command.source == "pause" and self.of(market).paused_until:
                self._end_pause(market, self._band(market))
        elif self.parameters.price_bands and market.has_open_book:
            self._band(market).given = rules.at_least(command.lower), rules.at_most(command.upper)

    def sale(self, market: Market, price: Price) -> None:
        if self._takes_quietly(market, price):
            return
        if not self._apply_to(market) or market.status == "halted":
            return
        if (band := self._band(market)).given:
            return
        if band.was_halted:
            _start_afresh(band)
        band.sales.add(self.session.now, price)
        if band.reference is None:
            self._refer(band, price)
            self._publish(market, band)

    def _takes_quietly(self, market: Market, price: Price) -> bool:
        """Most sales, like all recent ones, are too near the reference to call for a review."""
        band, rules = self.state.bands.get(market.symbol), self.parameters
        if not (band and band.limits and band.reference) or band.given or band.was_halted:
            return False
        if market.barrier or market.symbol in self._stale:
            return False
        if not band.sales.is_near(band.reference, rules.band_move_percent, price):
            return False
        band.sales.add(self.session.now, price)
        band.sales.forget(self.session.now, rules.band_window_seconds)
        return True

    def _refer(self, band: Band, price: Price) -> None:
        rest = timedelta(seconds=self.parameters.band_rest_seconds)
        band.reference, band.moves_from = price, self.session.now + rest

    def _next_move(self, band: Band) -> datetime | None:
        """When the reference will move, if there is no further sale."""
        if band.given or band.was_halted or not (band.reference and band.moves_from):
            return None
        start, rules = max(self.session.now, band.moves_from), self.parameters
        return band.sales.strays_at(
            start, band.reference, rules.band_move_percent, rules.band_window_seconds
        )

    def _around(self, market: Market, reference: int) -> Pair:
        rules, references = self.parameters, self.session.rule(References)
        basis, widens = references.prior_close(market) or reference, True
        if basis > rules.band_high_price:
            widens = references.tier(market) == 1
            width = reference * (rules.band_tier_1_percent if widens else rules.band_tier_2_percent)
        elif basis >= rules.band_low_price:
            width = reference * rules.band_middle_percent
        else:
            width = min(100 * rules.band_low_width, reference * rules.band_low_percent)
        if widens and self.session.now >= self.times.widen:
            width *= rules.band_late_multiple

        def nearest(hundredfold: int) -> Price:
            step = rules.increment(hundredfold // 100)
            return Price(max((hundredfold + 50 * step) // (100 * step), 1) * step)

        return nearest(100 * reference - width), nearest(100 * reference + width)

    def _publish(self, market: Market, band: Band) -> None:
        limits = None
        if self._apply_to(market):
            limits = band.given or (
                self._around(market, band.reference) if band.reference else None
            )
        if limits != band.limits:
            band.limits = limits
            market.announce(events.Bands, self.citation, *limits or (None, None))
            self._disordered.add(market.symbol)

    # What they do

    def bound(self, market: Market, side: str) -> Price | None:
        band = self.state.bands.get(market.symbol)
        return band.limits[side == "buy"] if band and band.limits else None

    def bars(self, market: Market, price: int, is_short: bool) -> bool:
        limits = self.of(market).limits
        return limits is not None and not limits[0] <= price <= limits[1]

    def outlasting(self, market: Market, order: Order, prices: list[Price]) -> int:
        if self.bound(market, order.side) or not self._apply_to(market):
            return len(prices)
        lower, upper = self._around(market, prices[0])
        return max(1, sum(lower <= price <= upper for price in prices))

    def barrier(self, market: Market) -> Refusal | None:
        band = self.state.bands.get(market.symbol)
        return PAUSED if band and band.paused_until else None

    def admits(self, market: Market) -> bool:
        return True

    def wake(self, market: Market) -> None:
        if market.symbol in self.state.bands:
            self._stale.add(market.symbol)
            self._disordered.add(market.symbol)

    def settle(self, market: Market) -> bool:
        if (band := self.state.bands.get(market.symbol)) is None:
            return False
        is_reviewed = market.symbol in self._stale
        while market.symbol in self._stale:
            self._stale.discard(market.symbol)
            self._review(market, band)
        at_upper = None
        if band.limits and not (market.barrier or market.in_call):
            if market.national_best(True) == band.limits[1]:
                at_upper = True
            elif market.national_best(False) == band.limits[0]:
                at_upper = False
        if at_upper is not band.at_upper:
            wait = timedelta(seconds=self.parameters.limit_state_seconds)
            band.at_upper = at_upper
            band.pauses_at = None if at_upper is None else self.session.now + wait
        elif not is_reviewed:
            return True
        market.reschedule()
        return True

    def _review(self, market: Market, band: Band) -> None:
        now, rules, applies = self.session.now, self.parameters, self._apply_to(market)
        if band.paused_until and (now >= band.paused_until or not applies):
            self._end_pause(market, band)
        if band.pauses_at and now >= band.pauses_at and applies and not market.barrier:
            until, times = now.astimezone(UTC) + timedelta(seconds=rules.pause_seconds), self.times
            band.paused_until = times.end if until >= times.last_reopening else until
            market.announce(events.Paused, self.citation, band.paused_until)
            market.reconsider()
        if market.status == "halted":
            band.was_halted = True
        elif band.was_halted and not market.in_call:
            _start_afresh(band)
        band.sales.forget(now, rules.band_window_seconds)
        if self._next_move(band) == now:
            self._refer(band, band.sales.mean)
        self._publish(market, band)
        if market.symbol in self._disordered and (market.in_call or not market.barrier):
            self._disordered.discard(market.symbol)
            market.enter_again(_out_of_place(market, band.limits), self.citation)

    def _end_pause(self, market: Market, band: Band) -> None:
        band.paused_until = None
        self.session.restated.add(market.symbol)  # another halt may keep its status the same
        market.reconsider()

    def due(self, market: Market) -> datetime | None:
        band, now = self.state.bands.get(market.symbol), self.session.now
        if band is None or market.barrier == CLOSED:
            return None
        start, widen, _, end = self.times
        moves = self._next_move(band) if now < end else None
        times = start, widen, end, band.pauses_at, band.paused_until, moves
        return min((at for at in times if at and at > now), default=None)

    def start_day(self) -> None:
        self.state = self.State()


def _start_afresh(band: Band) -> None:
    band.reference, band.moves_from, band.sales, band.was_halted = None, None, Window(), False


def _out_of_place(market: Market, limits: Pair | None) -> list[Order]:
    """Those beyond a band, and then those that one has let go, which are at the best price."""
    beyond, freed = list[Order](), list[Order]()
    for side, sign in ((market.book.bids, 1), (market.book.asks, -1)):
        bound = limits[sign > 0] if limits else None
        levels = takewhile(lambda at: bound and sign * (at.price - bound) > 0, side)  # noqa: B023
        if orders := [order for level in levels for order in level.orders]:
            beyond += orders
        elif side.best:
            held = (order for order in side.best.orders if order.price != order.limit)
            freed += [o for o in held if _is_freed(sign, o, market.bounded(o)[0])]
    return beyond + freed


def _is_freed(sign: int, order: Order, price: Any) -> bool:
    return isinstance(price, int) and sign * (price - order.price) > 0


@lru_cache(maxsize=8)
def _times(day: Any, early_close: time | None, *clocks: str) -> Times:
    """After an early close of the primary market, the late times come as much earlier."""
    start, *late = (moment(day, time.fromisoformat(clock)) for clock in clocks)
    shift = max(timedelta(), late[-1] - moment(day, early_close)) if early_close else timedelta()
    return Times(start, *(at - shift for at in late))
