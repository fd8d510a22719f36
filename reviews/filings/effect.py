"""A filing's hold on the rulebook. Only days that have not begun are ever touched."""

from datetime import date, timedelta

from chxoffice.core import clock, closures
from chxoffice.rulebook.models import Enactment
from reviews.cases import services as cases
from reviews.filings.models import Filing


def schedule(filing: Filing) -> None:
    """Make the rulebook follow the filing from the next trading day on which it is operative."""
    assert filing.operative_on
    starts = closures.calendar().next_trading_day(max(clock.today(), filing.operative_on))
    ends = filing.pilot_expires and filing.pilot_expires + timedelta(days=1)
    held = filing.enactment
    if (
        held
        and (held.parameters, held.texts) == (filing.changes, filing.texts)
        and _has_begun(held)
    ):
        held.ends = ends
        held.save()
        return
    if held:
        end(filing, starts)
    filing.enactment = Enactment.objects.create(
        source=filing.number,
        parameters=filing.changes,
        texts=filing.texts,
        starts=starts,
        ends=ends,
    )
    if not ends or starts < ends:
        cases.note(filing, None, f"It takes effect as {starts} begins", filing.rule)


def end(filing: Filing, first_day_without: date | None = None) -> None:
    """By default, tomorrow is the first day without it."""
    ends = first_day_without or clock.today() + timedelta(days=1)
    for held in Enactment.objects.filter(source=filing.number):
        held.ends = min(held.ends or date.max, ends if _has_begun(held) else held.starts)
        held.save()


def _has_begun(enactment: Enactment) -> bool:
    return enactment.starts <= clock.today()
