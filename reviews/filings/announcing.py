"""Telling every member of a filing."""

from django.db import transaction
from django.db.models import F

from chxoffice.core import clock, closures
from chxoffice.rulebook import filed
from matching.securities import announcements
from reviews.cases import services as cases
from reviews.filings import proposals
from reviews.filings.models import Filing

NEWS = {  # by step
    "filed": "is filed",
    "amended": "is amended",
    "published": "is open for comment",
    "approved": "is approved",
    "disapproved": "is disapproved",
    "withdrawn": "is withdrawn",
    "waived": "becomes operative sooner",
    "abrogated": "is abrogated",
    "pilot_extended": "has a longer pilot",
    "lapsed": "was a pilot, and has lapsed",
    "made_permanent": "is made permanent",
}


def announce(filing: Filing, step: str) -> None:
    if step in NEWS and (filing.filed_on or step == "lapsed"):
        _tell(filing, NEWS[step])


def remind() -> None:
    """The sweep's job: a notice on the last trading day before a change begins."""
    today, first = clock.today(), F("enactment__starts")
    ahead = Filing.objects.filter(enactment__starts__gte=today).exclude(filed_on=None)
    untold = ahead.exclude(reminded_of=first).exclude(enactment__ends__lte=first)
    for pk, starts in untold.values_list("pk", "enactment__starts"):
        if starts <= closures.calendar().next_trading_day(today):
            with transaction.atomic():
                filing = cases.lock(Filing(pk=pk))
                if untold.filter(pk=pk, enactment__starts=starts).update(reminded_of=starts):
                    _tell(filing, f"takes effect on {starts}")


def _tell(filing: Filing, news: str) -> None:
    changes = [filed.in_words(*item) for item in proposals.all_changes(filing).items()]
    changes = [] if filing.has_ended else changes
    marks = dict.fromkeys(filing.headings, " (to add)")
    marks |= {r.rule.citation: " (to repeal)" for r in proposals.redlines(filing) if r.is_repeal}
    rules = ", ".join(citation + marks.get(citation, "") for citation in filing.citations)
    facts = [("Rules", rules or "none"), *filing.standing]
    lines = [filing.description, *changes, "", *(f"{name}: {value}" for name, value in facts)]
    announcements.to_members(
        f"Rule change {filing.number} {news}", "\n".join(lines), filing.public_url
    )
