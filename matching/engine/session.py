"""What all the securities of an exchange share: the time, the rules and the day's state."""

from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from msgspec import Struct

from matching.engine.commands import Controls, Day
from matching.engine.events import Event
from matching.engine.parameters import Parameters
from matching.engine.revisions import CORRECTIONS, Corrections

CHICAGO = ZoneInfo("America/Chicago")
DAWN = datetime(1900, 1, 2, tzinfo=UTC)


def moment(day: date, clock: time = time.min) -> datetime:
    """A Chicago clock time in UTC, where adding minutes is safe across a clock change."""
    return datetime.combine(day, clock, CHICAGO).astimezone(UTC)


class Hours(Struct):
    """Where the day stands."""

    day: Day
    closed: bool = False
    halted_until: datetime | None = None  # a market-wide halt

    def ends_at(self) -> datetime:
        return moment(self.day.date + timedelta(days=1))

    def closes_at(self, rules: Parameters) -> datetime:
        """Rule 3(c): the close, which follows the primary market's when that is early."""
        if not self.day.trading:
            return moment(self.day.date)
        usual = moment(self.day.date, time.fromisoformat(rules.close_time))
        if self.day.early_close is None:
            return usual
        extension = timedelta(minutes=rules.early_close_extension_minutes)
        return min(usual, moment(self.day.date, self.day.early_close) + extension)


class Session:
    def __init__(self, rules: Parameters) -> None:
        self.rules = rules
        self.seq = 0
        self.now = DAWN
        self.hours = Hours(Day(date=DAWN.date(), trading=False), closed=True)
        # Today's, by member. None: whatever feeds this engine has already kept them apart.
        self.used_ids: defaultdict[str, set[str]] | None = defaultdict(set)
        self.controls: dict[str, Controls] = {}  # by member, for those that have any
        self.events: list[Event] = []  # of the command in hand

    @property
    def corrections(self) -> Corrections:
        return CORRECTIONS[self.rules.revision]

    def next_alarm(self) -> datetime:
        """When something next happens by the clock alone."""
        if self.hours.closed:
            return self.hours.ends_at()
        close = self.hours.closes_at(self.rules)
        return min(close, self.hours.halted_until or close)
