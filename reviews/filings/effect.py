"""A filing's hold on the rulebook. Only days that have not begun are ever touched."""

from datetime import date, timedelta
from typing import Any

from chxoffice.core import clock, closures
from chxoffice.rulebook.models import Enactment
from reviews.cases import services as cases
from reviews.filings.models import Filing


def schedule(filing: Filing) -> None:
    """Make the rulebook follow the filing from the next trading day on which it is operative."""
    assert filing.operative_on
    starts = closures.calendar().next_trading_day(max(clock.today(), filing.operative_on))
    ends = filing.pilot_expires and filing.pilot_expires + timedelta(days=1)
    new = Enactment(
        source=filing.number,
        parameters=dict(filing.changes),
        texts=filing.wording,
        headings=filing.headings,
        starts=starts,
        ends=ends,
    )
    for held in Enactment.objects.filter(source=filing.number).exclude(ends__lte=clock.today()):
        if _has_begun(held):
            _carry_over(held, new)
        else:
            held.ends = held.starts
        held.save()
    if new.parameters or new.texts or not filing.enactment:
        new.save()
        filing.enactment = new
        if not ends or starts < ends:
            cases.note(filing, None, f"It takes effect as {starts} begins", filing.rule)


def _carry_over(held: Enactment, new: Enactment) -> None:
    """What is unchanged is not enacted afresh, or it would undo any filing made since."""
    retitled = {
        c: new.texts.pop(c)
        for c, h in new.headings.items()
        if h != held.headings.get(c) and c in new.texts
    }
    parameters, texts = _take(held.parameters, new.parameters), _take(held.texts, new.texts)
    new.texts |= retitled
    if (parameters, texts) == (held.parameters, held.texts):
        held.ends = new.ends
        return
    held.ends = min(new.starts, new.ends or date.max)
    if parameters or texts:
        Enactment.objects.create(
            source=new.source,
            parameters=parameters,
            texts=texts,
            headings={c: heading for c, heading in held.headings.items() if c in texts},
            starts=new.starts,
            ends=new.ends,
            continues=held.continues or held,
        )


def _take(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Remove from `new`, and return, the items that `old` has too."""
    return {name: new.pop(name) for name in old if name in new and new[name] == old[name]}


def end(filing: Filing) -> None:
    """Tomorrow is the first day without it."""
    ends = clock.today() + timedelta(days=1)
    for held in Enactment.objects.filter(source=filing.number):
        held.ends = min(held.ends or date.max, ends if _has_begun(held) else held.starts)
        held.save()


def _has_begun(enactment: Enactment) -> bool:
    return enactment.starts <= clock.today()
