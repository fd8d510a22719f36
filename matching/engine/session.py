"""What all the securities of an exchange share: the time, the day and the rules."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any, TypeVar, cast
from zoneinfo import ZoneInfo

from matching.engine import order_types
from matching.engine.commands import Day
from matching.engine.events import Event
from matching.engine.parameters import Common
from matching.engine.revisions import CORRECTIONS, Corrections
from matching.engine.rule import RULES, Rule
from matching.engine.timetable import Timetable

if TYPE_CHECKING:
    from matching.engine.market import Market

R = TypeVar("R", bound=Rule)

CHICAGO = ZoneInfo("America/Chicago")
DAWN = datetime(1900, 1, 2, tzinfo=UTC)


def moment(day: date, clock: time = time.min) -> datetime:
    """A Chicago clock time in UTC, where adding minutes is safe across a clock change."""
    return datetime.combine(day, clock, CHICAGO).astimezone(UTC)


class Session:
    def __init__(self, rules: Common, enforcing: Iterable[type[Rule]] = RULES) -> None:
        self.rules = rules
        self.seq = 0
        self.now = DAWN
        self.day = Day(date=DAWN.date(), trading=False)
        self.timetable = Timetable()
        self.alarm = DAWN  # nothing falls due before this
        self.markets: dict[str, Market] = {}
        # Today's, by member. None: whatever feeds this engine has already kept them apart.
        self.used_ids: defaultdict[str, set[str]] | None = defaultdict(set)
        self.restated: set[str] = set()  # the symbols whose status has changed; a reader clears it
        self.events: list[Event] = []  # of the command in hand
        self._by_class: dict[Any, Rule] = {rule: rule(self) for rule in enforcing}
        self.enforced = list(self._by_class.values())
        self.barriers, self.settlers = self.overriding("barrier"), self.overriding("settle")
        self.skip_idle_rules()

    def rule(self, kind: type[R]) -> R:
        return cast(R, self._by_class[kind])

    def overriding(self, hook: str) -> list[Rule]:
        unused = getattr(Rule, hook)
        return [rule for rule in self.enforced if getattr(type(rule), hook) is not unused]

    def _busy(self, hook: str) -> list[Rule]:
        return [rule for rule in self.overriding(hook) if not rule.is_idle]

    def skip_idle_rules(self) -> None:
        """An order pays only for the rules that could touch it."""
        self.repealed = order_types.repealed(self.rules)
        self.checks, self.cross_checks = self._busy("refusal"), self._busy("bars")
        self.tape_readers, self.cutters = self._busy("sale"), self._busy("outlasting")
        self.wakers, self.planners = self._busy("wake"), self._busy("due")
        on_orders = {*self.checks, *self.settlers, *self.overriding("bound")}
        self.timers = [rule for rule in self._busy("alarm") if rule in on_orders]
        # With such a rule, each timer runs at its own time, and settling goes on until it is done.
        self.is_punctual = bool(self.planners or self.tape_readers)
        self.repricers: dict[str, list[Rule]] = {}  # by side
        for rule in self.enforced:
            for side in () if rule.is_idle else rule.reprices:
                self.repricers.setdefault(side, []).append(rule)

    @property
    def corrections(self) -> Corrections:
        return CORRECTIONS[self.rules.revision]

    @property
    def day_ends(self) -> datetime:
        return moment(self.day.date + timedelta(days=1))

    def next_alarm(self) -> datetime:
        """When something next happens to the whole exchange by the clock alone."""
        return min([self.day_ends, *filter(None, (rule.alarm() for rule in self.enforced))])
