"""What trades are worth. Every sum of money counts an option's multiplier."""

from datetime import date
from functools import cache

from matching.engine.commands import Terms
from matching.engine.prices import Price
from matching.journal import daily_parameters
from matching.securities.models import Security


class Money:
    """It remembers what it has looked up, so make one for each report or page."""

    def __init__(self) -> None:
        options = Security.objects.filter(model=Security.Model.DPM)
        self._options = set(options.values_list("pk", flat=True))
        self._rules = cache(daily_parameters.engine_parameters)

    def multiplier(self, symbol: str, day: date) -> int:
        return self._rules(day).contract_multiplier if symbol in self._options else 1

    def value(self, terms: Terms, day: date) -> Price:
        """`day` is the trade's. A void trade is worth nothing."""
        return Price(terms.volume * terms.price * self.multiplier(terms.symbol, day))
