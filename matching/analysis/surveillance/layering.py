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
from matching.engine.session import Session


class Episode:
    """From a fill until its window ends. The layers are the orders on the other side."""

    def __init__(self, order: Open, now: datetime, traded_on_layers: int) -> None:
        self.order, self.ids = order, dict[str, None]()
        self.starts = self.filled_at = self.pulled_at = now
        self.seq = self.traded = self.wanted = self.lopsided = 0
        self.layers = self.pulled = self.value = self.restored = self.also_pulled = 0
        self.before = self.after = traded_on_layers  # the account's volume on the layers' side


class Layering(Reader):
    kind, rule = "layering", "MS 2"

    def __init__(self, session: Session, limits: Thresholds) -> None:
        super().__init__(session, limits)
        self.window = timedelta(seconds=limits.layering_seconds)
        # By the side of their layers.
        self.episodes: tuple[dict[Account, Episode], ...] = {}, {}
        self.tallies: defaultdict[Account, Tally] = defaultdict(Tally)
        self.traded_in_them: Counter[Account] = Counter()
        self.cancelled: Counter[Account] = Counter()
        self.orders_filled: Counter[Account] = Counter()

    def traded(self, trade: Trade, buyer: Party, seller: Party) -> None:
        for party in () if buyer.account is seller.account else (buyer, seller):
            if party.order:
                self._fill(party.account, party.order, trade.quantity)

    def _fill(self, account: Account, order: Open, shares: int) -> None:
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
        episode.traded += shares
        # What it still offers to trade counts: a quoter's two sides are alike, however they fill.
        episode.wanted = episode.traded + order.shown
        episode.lopsided = max(episode.lopsided, lopsided)
        if not episode.layers:
            episode.restored = 0

    def entered(self, account: Account, order: Open, command: Command) -> None:
        if account in self.episodes[order.side]:
            self.changed(account, order, order.shown, asked=True)

    def changed(self, account: Account, order: Open, more_shown: int, asked: bool) -> None:
        if asked and more_shown < 0:
            self.cancelled[account] -= more_shown
            other = self._current(account, not order.side)
            if other and order.seq < other.seq and order is not other.order:
                other.also_pulled -= more_shown  # a quoter withdraws both its sides
        if not (asked and (episode := self._current(account, order.side))):
            return
        now = self.session.now
        if more_shown > 0:
            shown_for, away_for = episode.filled_at - episode.starts, now - episode.pulled_at
            soon = away_for * 100 < shown_for * self.limits.layering_return_percent
            episode.restored += more_shown * (soon or not episode.layers)
        elif more_shown and order.seq > episode.seq:  # it came after the fill
            episode.restored = max(0, episode.restored + more_shown)
        elif more_shown:
            note(episode.ids, order.id)
            episode.layers += 1
            episode.pulled -= more_shown
            episode.value -= more_shown * (order.price or 0)
            episode.starts, episode.pulled_at = min(episode.starts, order.entered), now
            episode.before = min(episode.before, order.traded_before)
            episode.after = account.traded[order.side]

    def _current(self, account: Account, layers: bool) -> Episode | None:
        episode = self.episodes[layers].get(account)
        if episode and self.session.now - episode.filled_at > self.window:
            self._settle(account, layers)
            return None
        return episode

    def _settle(self, account: Account, layers: bool) -> None:
        episode, limits = self.episodes[layers].pop(account), self.limits
        gone = min(episode.pulled - episode.restored, episode.lopsided)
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
            self.tallies[account].add(*span, episode.ids, episode.pulled, episode.value)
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
                    f"{account.symbol}, traded on the other, and cancelled the size within "
                    f"{limits.layering_seconds} seconds: {tally.shares:,} shares cancelled, "
                    f"against {self.traded_in_them[account]:,} traded."
                )
                yield self.finding(account, tally, why)
