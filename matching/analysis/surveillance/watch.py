"""One day's open orders by member and security, kept from events for the readers."""

from collections.abc import Callable
from typing import Any

from matching.analysis.surveillance.reader import BUY, SELL, Account, Finding, Open, Party, Reader
from matching.engine import commands, events
from matching.engine.models.specialist.orders import AGENCY
from matching.engine.session import Session

ORDINARY = {commands.Order, commands.Cancel, commands.Replace}


class Accounts(dict[tuple[str, str], Account]):
    def __missing__(self, key: tuple[str, str]) -> Account:
        account = self[key] = Account(*key)
        return account


class Watch:
    def __init__(self, session: Session, readers: list[Reader]) -> None:
        self.session, self.readers, self.date = session, readers, session.day.date
        self.accounts = Accounts()
        self.told, self.entered = self._hooks("told"), self._hooks("entered")
        self.changed, self.traded = self._hooks("changed"), self._hooks("traded")
        self.moving = self._hooks("moving")

    def _hooks(self, name: str) -> list[Callable[..., None]]:
        unused = getattr(Reader, name)
        return [getattr(r, name) for r in self.readers if getattr(type(r), name) is not unused]

    def read(self, command: commands.Command) -> None:
        event: Any  # `isinstance` would tell mypy its class, and is slower
        for event in self.session.events:
            kind = type(event)
            if kind is events.Accepted:
                self._enter(event, command)
            elif kind is events.Trade:
                parties = self._fill(event, BUY), self._fill(event, SELL)
                for hook in self.traded:
                    hook(event, *parties)
            elif kind in (events.Cancelled, events.Replaced, events.Repriced, events.Routed):
                self._change(event, kind)
        if type(command) not in ORDINARY:
            for hook in self.told:
                hook(command)

    def findings(self, final: bool) -> list[Finding]:
        found = [finding for reader in self.readers for finding in reader.findings(final)]
        return sorted(found, key=lambda f: (f.starts, f.kind, f.member, f.symbol))

    def _enter(self, event: Any, command: Any) -> None:
        if type(command) is commands.Order:
            display, rests, kind = command.display, command.tif == "day", command.account_type
            agency = kind in AGENCY if kind else command.capacity == "agency"
        elif type(command) is commands.Commitment:  # another market's, for whoever sent it there
            display, agency, rests = 0, True, False
        else:
            return
        account, side = self.accounts[event.member, event.symbol], event.side == "buy"
        if not (rests and event.price):
            display = 0
        size, session = event.quantity, self.session
        shown = size if display is None else min(size, display)
        order = account.orders[event.id] = Open(
            *(event.id, side, event.price, size, size, shown, display, agency, rests),
            *(session.now, session.seq, account.traded[side]),
        )
        account.shown[side] += shown
        for hook in self.entered:
            hook(account, order, command)

    def _change(self, event: Any, kind: type) -> None:
        account = self.accounts[event.member, event.symbol]
        if (order := account.orders.get(event.id)) is None:
            return
        if kind is events.Cancelled:
            left, asked = 0, event.reason == "requested"
        elif kind is events.Replaced:
            if event.price and event.price != order.price:
                for hook in self.moving:
                    hook(account, order, event.price)
            left, asked = order.open + event.quantity - order.quantity, True
            order.quantity = event.quantity
            if not event.kept_place:
                order.price, order.entered = event.price, self.session.now
        elif kind is events.Repriced:
            left, asked, order.price = order.open, False, event.price
        else:
            left, asked = order.open - event.quantity, False
        more_shown = _leave(account, order, left)
        for hook in self.changed:
            hook(account, order, more_shown, asked)

    def _fill(self, trade: Any, side: bool) -> Party:
        member, id = (trade.buyer, trade.buy_id) if side else (trade.seller, trade.sell_id)
        account = self.accounts[member, trade.symbol]
        account.traded[side] += trade.quantity
        if order := account.orders.get(id):
            _leave(account, order, order.open - trade.quantity)
        return Party(account, side, id, order)


def _leave(account: Account, order: Open, shares: int) -> int:
    """Leave so many shares open, and say how many more now show."""
    shown = shares if order.display is None else min(shares, order.display)
    more = shown - order.shown
    order.open, order.shown = shares, shown
    account.shown[order.side] += more
    if shares <= 0:
        del account.orders[order.id]
    return more
