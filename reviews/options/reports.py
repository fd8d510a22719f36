"""Two reports that are measured from the journal."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from chxoffice.core import calendar, clock
from chxoffice.rulebook import versions
from chxoffice.ui.downloads import Table
from matching.analysis import quoting
from matching.analysis.surveillance.thresholds import Thresholds
from matching.analysis.surveillance.tip_offs import Join, TipOffs
from matching.analysis.surveillance.watch import Watch
from matching.files.reports import MOST_REPLAYED_DAYS, Scope, report
from matching.journal import history
from matching.journal.models import Partition
from matching.securities.models import Security
from reviews.cases.periods import Periods
from reviews.options.models import Appointment


@report("option-duties", "Options quoting duties", for_members=True, most_days=MOST_REPLAYED_DAYS)
def duties(scope: Scope) -> Table:
    """For each appointment, the share of its class's open series that it quoted continuously."""
    day, rules = scope.day, Periods.on(scope.day)
    held = Appointment.objects.exclude(ends__lt=calendar.at(day)).select_related("option_class")
    held = held.filter(starts__lt=calendar.at(day + timedelta(days=1)))
    appointments = list(held.filter(member=scope.member) if scope.member else held)
    series = {a.pk: list(a.option_class.series()) for a in appointments}
    pairs = defaultdict(set)
    for appointment in appointments:
        for security in series[appointment.pk]:
            pairs[security.partition_id].add((appointment.member_id, security.pk))
    measured: dict[quoting.Pair, quoting.Quoting] = {}
    for partition, own in pairs.items():
        measured |= quoting.measure(partition, day, own, clock.now())

    rows = []
    for a in appointments:
        term = [(quoting.of_day(a.starts, day), quoting.of_day(a.ends or clock.now(), day))]
        records = [measured[a.member_id, security.pk].within(term) for security in series[a.pk]]
        if owed := [record for record in records if record.owed]:
            test = rules.quoting_grace_seconds, rules.quoting_minimum_percent
            quoted = sum(record.met > 0 and not record.falls_short(*test) for record in owed)
            share, required = 100 * quoted // len(owed), getattr(rules.option_duties, a.role)
            who = a.option_class_id, a.member_id, a.get_role_display()
            rows.append((day, *who, len(owed), quoted, share, required, share >= required, a.rule))
    counts = ["series", "quoted", "percent", "required", "met"]
    return ["date", "class", "member", "role", *counts, "rule"], rows


@report("tip-offs", "Quotes that join ahead of preferred orders", most_days=MOST_REPLAYED_DAYS)
def tip_offs(scope: Scope) -> Table:
    """A preferred member's quote that joined the best price just before the order (CBOE 4.18)."""
    limits = Thresholds.read(versions.parameters(scope.day))
    series = Security.objects.filter(model=Security.Model.DPM)
    joins: list[Join] = []

    class Collector(TipOffs):
        def settle(self, join: Join) -> None:
            if scope.member in (None, join.sender, join.account.member):
                joins.append(join)

    for partition in Partition.ids():
        symbols = list(series.filter(partition=partition).values_list("pk", flat=True))
        watch = None
        for _, command, exchange in history.follow(
            partition, history.span(partition, scope.day), symbols
        ):
            watch = watch or Watch(exchange.session, [Collector(exchange.session, limits)])
            watch.read(command)
        if watch:
            watch.findings(final=True)
    header = ["at", "symbol", "sender", "order", "preferred", "quote", "price", "ms_before"]
    return [*header, "faded"], [_row(join) for join in sorted(joins, key=lambda join: join.at)]


def _row(join: Join) -> list[Any]:
    order = join.at, join.account.symbol, join.sender, join.order
    age = (join.at - join.quoted) // timedelta(milliseconds=1)
    return [*order, join.account.member, join.quote.id, join.price, age, bool(join.faded)]
