"""Size shown on one side, a trade on the other, and the size withdrawn."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from matching.analysis.surveillance.reader import (
    BUY,
    SELL,
    Account,
    Finding,
    Open,
    Party,
    Reader,
    Tally,
    how_often,
    note,
)
from matching.analysis.surveillance.thresholds import Thresholds
from matching.engine.commands import Command
from matching.engine.events import Trade
from matching.engine.prices import DOLLAR, MAX_DOLLARS, Price
from matching.engine.session import Session

BEYOND = MAX_DOLLARS * DOLLAR  # any price


def _keenness(side: bool, price: int | None) -> int:
    """A signed price, which on either side is less the farther back it is."""
    return (price or 0) if side else -(price or 0)


class Episode:
    """From a fill until its window ends. The layers are the orders on the other side."""

    def __init__(self, order: Open, now: datetime, traded_on_layers: int) -> None:
        self.order, self.ids = order, dict[str, None]()
        self.starts = self.filled_at = self.pulled_at = now
        self.seq = self.traded = self.wanted = self.lopsided = 0
        self.layers = self.pulled = self.value = self.also_pulled = 0
        self.before = self.after = traded_on_layers  # the account's volume on the layers' side
        self.restored: dict[Open, int] = {}  # the shares that came straight back, at any price
        # Keenness: size behind the line has left the market, unless the market has followed it.
        self.line, self.farthest = -BEYOND, BEYOND  # and the least among those shares
        self.price = self.followed = 0  # the fill's, and the market's move toward the layers since


class Layering(Reader):
    kind, rule = "layering", "MS 2"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.window = timedelta(seconds=limits.layering_seconds)
        self.least_away = limits.layering_away_cents * DOLLAR // 100
        # By the side of their layers.
        self.episodes: tuple[dict[Account, Episode], ...] = {}, {}
        self.tallies: defaultdict[Account, Tally] = defaultdict(Tally)
        self.traded_in_them: Counter[Account] = Counter()
        self.cancelled: Counter[Account] = Counter()
        self.orders_filled: Counter[Account] = Counter()

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        for party in () if buyer.account is seller.account else (buyer, seller):
            if party.order:
                self._fill(party.account, party.order, trade.quantity, trade.price)

    def _fill(self, account: Account, order: Open, shares: int, price: Price) -> None:
        layers, now = not order.side, self.session.now
        self.orders_filled[account] += order.open + shares == order.quantity
        episode = self._current(account, layers)
        if episode and episode.layers and episode.order is not order:
            self._settle(account, layers)
            episode = None
        lopsided = account.shown[layers] - (account.shown[order.side] - order.shown)
        if episode is None:
            if lopsided < self.limits.layering_ratio * shares:
                return
            episode = self.episodes[layers][account] = Episode(order, now, account.traded[layers])
        note(episode.ids, order.id)
        episode.order, episode.filled_at, episode.seq = order, now, self.session.seq
        episode.traded, episode.price = episode.traded + shares, price
        # What it still offers to trade counts: a quoter's two sides are alike, however they fill.
        episode.wanted = episode.traded + order.shown
        episode.lopsided = max(episode.lopsided, lopsided)
        if not episode.layers:
            episode.restored.clear()

    def entered(self, account: Account, order: Open, command: Command) -> None:
        if account in self.episodes[order.side]:
            self._add(account, order, order.shown)
        if (other := self.episodes[not order.side].get(account)) and other.farthest < other.line:
            self._follow(account, other)

    def moving(self, account: Account, order: Open, price: Price) -> None:
        """A move back is a cancel and an order in one. Where it ends is judged on settling."""
        episode, was = self._current(account, order.side), _keenness(order.side, order.price)
        if order.shown and _keenness(order.side, price) < was:
            restored = episode.restored.get(order, 0) if episode else 0
            self.changed(account, order, -order.shown, asked=True)
            if episode:
                shares = restored if order.seq > episode.seq else order.shown
                self._restore(account, episode, order, shares, price)
        elif episode and was < episode.line - episode.followed and not self._is_soon(episode):
            episode.restored.pop(order, None)

    def changed(self, account: Account, order: Open, more_shown: int, asked: bool) -> None:
        if not asked:
            return
        if (other := self._current(account, not order.side)) and other.farthest < other.line:
            self._follow(account, other)
        if more_shown > 0:
            self._add(account, order, more_shown)
        elif more_shown:
            self.cancelled[account] -= more_shown
            if other and order.seq < other.seq and order is not other.order:
                other.also_pulled -= more_shown  # a quoter withdraws both its sides
            if episode := self._current(account, order.side):
                self._pull(account, episode, order, -more_shown)

    def _add(self, account: Account, order: Open, shares: int) -> None:
        episode = self._current(account, order.side)
        if episode and shares and (not episode.layers or self._is_soon(episode)):
            self._restore(account, episode, order, shares, order.price)

    def _pull(self, account: Account, episode: Episode, order: Open, shares: int) -> None:
        if (shares := shares - episode.restored.pop(order, 0)) < 0:
            episode.restored[order] = -shares
        if order.seq > episode.seq:  # it came after the fill
            return
        episode.pulled_at, episode.after = self.session.now, account.traded[order.side]
        if shares > 0:
            price = order.price or 0
            away = price * self.limits.layering_away_points // 10_000
            line = (price if order.side else -price) - max(away, self.least_away)
            if line < episode.line or not episode.layers:
                episode.line = line
            note(episode.ids, order.id)
            episode.layers += 1
            episode.pulled += shares
            episode.value += shares * price
            episode.starts = min(episode.starts, order.entered)
            episode.before = min(episode.before, order.traded_before)
        if episode.farthest < episode.line:
            self._follow(account, episode)

    def _restore(
        self, account: Account, episode: Episode, order: Open, shares: int, price: Price | None
    ) -> None:
        episode.restored[order] = episode.restored.get(order, 0) + shares
        episode.farthest = min(episode.farthest, _keenness(order.side, price))
        if episode.farthest < episode.line:
            self._follow(account, episode)

    def _is_soon(self, episode: Episode) -> bool:
        shown_for = episode.filled_at - episode.starts
        away_for = self.session.now - episode.pulled_at
        return away_for * 100 < shown_for * self.limits.layering_return_percent

    def _follow(self, account: Account, episode: Episode) -> None:
        """Once size has dropped back, see how far the market has come the same way."""
        if self.session.now - episode.filled_at <= self.window:
            market, side = self.session.markets[account.symbol], episode.order.side
            best, sale = market.national_best(side), market.last_sale
            for price in (best or episode.price, sale.price if sale else episode.price):
                episode.followed = max(episode.followed, _keenness(side, price - episode.price))

    def _current(self, account: Account, layers: bool) -> Episode | None:
        episode = self.episodes[layers].get(account)
        if episode and self.session.now - episode.filled_at > self.window:
            self._settle(account, layers)
            return None
        return episode

    def _settle(self, account: Account, layers: bool) -> None:
        episode, limits = self.episodes[layers].pop(account), self.limits
        line, restored = episode.line - episode.followed, episode.restored.items()
        withdrawn = episode.pulled - sum(
            shares for order, shares in restored if _keenness(layers, order.price) >= line
        )
        gone = min(withdrawn, episode.lopsided)
        filled = episode.after - episode.before
        many = episode.layers >= limits.layering_orders
        wanted = episode.wanted + episode.also_pulled
        block = max(limits.layering_block_shares, limits.layering_block_ratio * wanted)
        if (
            gone >= limits.layering_ratio * wanted
            and (many or gone >= block)
            and filled * 100 <= (filled + episode.pulled) * limits.layering_filled_percent
        ):
            span = episode.starts, episode.pulled_at
            value = episode.value * withdrawn // episode.pulled
            self.tallies[account].add(*span, episode.ids, withdrawn, value)
            self.traded_in_them[account] += episode.traded

    def findings(self, final: bool) -> Iterator[Finding]:
        for layers in (SELL, BUY):
            for account in list(self.episodes[layers]):
                self._settle(account, layers)
        limits = self.limits
        for account, tally in self.tallies.items():
            others = max(0, self.orders_filled[account] - tally.times)
            by_chance = others * limits.layering_trades_percent // 100
            if tally.shares * 100 >= self.cancelled[account] * limits.layering_cancelled_percent:
                by_chance = 0
            if tally.times - by_chance >= limits.layering_times:
                why = (
                    f"{how_often(tally.times)}, {account.member} showed size on one side of "
                    f"{account.symbol}, traded on the other, and withdrew the size within "
                    f"{limits.layering_seconds} seconds: {tally.shares:,} shares cancelled or "
                    f"moved away, against {self.traded_in_them[account]:,} traded."
                )
                yield self.finding(account, tally, why)
