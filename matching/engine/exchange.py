"""A set of securities that share a command sequence: one partition, or one replayed file."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Any

from msgspec.structs import replace

from matching.engine import commands, events, tape
from matching.engine.market import Market
from matching.engine.models import MODELS
from matching.engine.prices import Quote
from matching.engine.rule import Refusal, Rule
from matching.engine.rulebook import Parameters
from matching.engine.rules.breakers import Breakers
from matching.engine.rules.hours import CLOSED
from matching.engine.session import CHICAGO, Session, moment

Calendar = Callable[[date], commands.Day]

FOR_A_SECURITY = {c for c in commands.TYPES.values() if issubclass(c, commands.SecurityCommand)}
UNKNOWN_SYMBOL = Refusal("unknown_symbol", "XXA 1", "No such security trades here.")
FAULT = Refusal("system_error", "XXA 7(e)", "The exchange could not process this; nothing changed.")


class Exchange:
    """`calendar` answers for a date that no `day` command introduces; a journal has none such."""

    def __init__(self, rules: Parameters, calendar: Calendar | None = None) -> None:
        self.session = Session(rules)
        self.calendar: Calendar = calendar or (lambda day: commands.Day(date=day))
        self.set_alarm()
        self._hearers = {
            kind: [rule for rule in self.session.enforced if issubclass(kind, rule.hears)]
            for kind in commands.TYPES.values()
        }

    @property
    def markets(self) -> dict[str, Market]:
        return self.session.markets

    @markets.setter
    def markets(self, markets: dict[str, Market]) -> None:
        self.session.markets = markets

    @property
    def alarm(self) -> datetime:
        """When something may next happen by the clock alone."""
        return self.session.alarm

    @alarm.setter
    def alarm(self, at: datetime) -> None:
        self.session.alarm = self._wide_alarm = at

    def set_alarm(self) -> None:
        self._wide_alarm = self.session.next_alarm()
        self._follow_timetable()

    def _follow_timetable(self) -> None:
        first = self.session.timetable.first()
        self.session.alarm = min(self._wide_alarm, first or self._wide_alarm)

    def _heed(self, rule: Rule) -> None:
        if at := rule.alarm():
            self._wide_alarm, self.session.alarm = min(self._wide_alarm, at), min(self.alarm, at)

    def apply(self, command: commands.Command) -> list[events.Event]:
        """Carry out the next command. If this raises, the exchange is no longer to be trusted."""
        session = self.session
        session.seq += 1
        session.events = []
        if command.at is not None and command.at > session.now:
            if command.at >= session.alarm:
                self._pass_time(command, command.at)
            session.now = command.at

        kind, refusal = type(command), None
        named: Any = command  # `isinstance` would tell mypy its class, and is slower
        if kind not in FOR_A_SECURITY:
            refusal = self._apply_to_all(command)
        elif (market := session.markets.get(named.symbol) or self._list(named)) is None:
            refusal = UNKNOWN_SYMBOL
        else:
            if kind is commands.Order:  # the two common commands skip the long match
                refusal = market.submit(named)
            elif kind is commands.Cancel:
                refusal = market.cancel(named)
            else:
                refusal = self._apply_to_security(market, command)
            if market.watchers or market.settles_itself:
                market.settle()
            for rule in session.timers:
                self._heed(rule)
        if refusal:
            names = commands.names_in(command)
            if market := self.markets.get(names["symbol"]):
                refusal = refusal._replace(rule=market.cite(refusal.rule))
            session.events.append(events.Rejected(session.seq, **names, **refusal._asdict()))
        return session.events

    def _list(self, command: commands.SecurityCommand) -> Market | None:
        if isinstance(command, commands.Security):
            self.markets[command.symbol] = MODELS[command.model](self.session, command)
        return self.markets.get(command.symbol)

    def _apply_to_security(self, market: Market, command: commands.Command) -> Refusal | None:
        for rule in self._hearers[type(command)]:
            rule.hear(command)
            market.reconsider()
            self._heed(rule)
        match command:
            case commands.Entry():
                return market.submit(command)
            case commands.Replace():
                return market.replace(command)
            case commands.AwayQuote():
                market.away = Quote(command.bid, command.bid_size, command.ask, command.ask_size)
            case commands.Print():
                market.hear(command)
            case commands.CarriedSale():
                market.last_sale = tape.LastSale(command.price, command.rising)
            case commands.Security():
                self._configure(market, replace(command, at=None))
            case commands.SpecialistAction():
                return market.act(command)
            case commands.Correction():
                self._announce(command)
            case commands.ShowBook():
                depth = events.Depth(self.session.seq, market.symbol, *market.book.depth())
                self.session.events.append(depth)
        return None

    def _apply_to_all(self, command: commands.Command) -> Refusal | None:
        session = self.session
        match command:
            case commands.Fault():
                late = command.late and session.corrections.late_orders_are_closed
                return CLOSED if late else FAULT
            case commands.Tick() if session.is_punctual:
                return None
            case commands.Index() if not self._halts_market(command):
                return None
            case commands.Rules():
                session.rules = Parameters.read(session.rules.values() | command.set)
                session.skip_idle_rules()
                for market in self.markets.values():
                    market.follow_revision()
            case commands.Day() if command.date == session.day.date:
                session.day = replace(command, at=None)
                for market in self.markets.values():
                    market.stir()
        for rule in self._hearers[type(command)]:
            rule.hear(command)
        session.skip_idle_rules()
        self._keep_time(command)
        return None

    def _halts_market(self, index: commands.Index) -> bool:
        """Most do not, and those must not cost a pass over every security."""
        breakers = self.session.rule(Breakers)
        until = breakers.state.until
        breakers.hear(index)
        return breakers.state.until != until

    def _configure(self, market: Market, security: commands.Security) -> None:
        """A change of model empties the book, and carries over how the day stands."""
        if security.model == market.security.model:
            return market.configure(security)
        market.cancel_all("not_eligible", "XXA 1")
        successor = self.markets[market.symbol] = MODELS[security.model](self.session, security)
        for name in Market.STANDING:
            setattr(successor, name, getattr(market, name))

    def _announce(self, correction: commands.Correction) -> None:
        seq, now = self.session.seq, correction.now
        head = seq, now.symbol, correction.rule, correction.trade, now.status
        self.session.events.append(
            events.Corrected(*head, now.price, now.quantity, correction.buyer, correction.seller)
        )

    def _pass_time(self, command: commands.Command, until: datetime) -> None:
        """Do what falls due up to this time, in order. A day with no command is passed over."""
        session = self.session
        while self.alarm <= until:
            if not session.is_punctual:
                session.now = until
            elif self.alarm < session.day_ends:
                session.now = max(session.now, self.alarm)
            else:
                session.now = moment(until.astimezone(CHICAGO).date())
            if session.now >= self._wide_alarm:
                self._keep_time(command)
            while symbol := session.timetable.take_due(session.now):
                if market := self.markets.get(symbol):
                    market.reconsider()
                    market.stir()
                    market.settle()
            self._follow_timetable()

    def _keep_time(self, command: commands.Command) -> None:
        """Do what has fallen due for the whole exchange, such as the close or a new day."""
        session = self.session
        if session.now >= session.day_ends:
            self._start_day(command)
        for rule in session.enforced:
            rule.keep_time()
        for market in self.markets.values():
            market.reconsider()
            if market.watchers or market.settles_itself:
                market.settle()
        self.set_alarm()

    def _start_day(self, command: commands.Command) -> None:
        session = self.session
        for rule in session.enforced:  # the day before may have yet to close
            rule.keep_time()
        today = session.now.astimezone(CHICAGO).date()
        if isinstance(command, commands.Day) and command.date == today:
            session.day = replace(command, at=None)
        else:
            before, session.day = session.day.date, self.calendar(today)
            skipped = (today - timedelta(days=n) for n in range(1, (today - before).days))
            if session.is_punctual and any(self.calendar(day).trading for day in skipped):
                session.day = replace(session.day, follows_gap=True)
        if session.used_ids:
            session.used_ids.clear()
        for rule in session.enforced:
            rule.start_day()
        for market in self.markets.values():
            market.start_day()
