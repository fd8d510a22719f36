"""What anyone may know of filings: a list, a page for each and a feed. Never a draft."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.contrib.syndication.views import Feed
from django.db.models import Max, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import escape

from chxoffice.core import clock
from chxoffice.core.roles import Role
from chxoffice.rulebook import filed as shipped
from chxoffice.rulebook import model_filings, past, versions
from chxoffice.rulebook.past import PastFiling
from chxoffice.ui.pages import PAGE_SIZE, paged
from reviews.filings import proposals
from reviews.filings.models import Filing


def filed() -> QuerySet[Filing]:
    return Filing.objects.exclude(filed_on=None).select_related("enactment")


def rules_of(filing: PastFiling) -> dict[str, list[str]]:
    """Citations, by what a past filing does to them."""
    own = [rule for rule in shipped.rules().values() if rule.filing == filing.number]
    made = [rule for rule in own if rule.origin == "filed"]
    found = {
        "makes or amends": [*(r.citation for r in made if not r.reserved), *filing.also_amends],
        "repeals": [rule.citation for rule in made if rule.reserved],
        "cites": [rule.citation for rule in own if rule.origin == "cited"],
    }
    return {how: citations for how, citations in found.items() if citations}


def filings(request: HttpRequest) -> HttpResponse:
    page = paged(request, filed().order_by("-filed_on", "-pk"))
    context = {"page": page, "today": clock.today(), "past": reversed(past.filings().values())}
    return render(request, "filings/list.html", context)


def models(request: HttpRequest) -> HttpResponse:
    values, user = versions.parameters(clock.today()), request.user
    rows = [
        (
            model,
            proposals.checked(model.changes)
            == proposals.checked({n: values[n] for n in model.changes}),
        )
        for model in model_filings.every().values()
    ]
    may_file = user.is_authenticated and user.has_role(Role.COUNSEL)
    return render(request, "filings/models.html", {"rows": rows, "may_file": may_file})


def filing(request: HttpRequest, number: str) -> HttpResponse:
    """An exchange may have used the number of a past filing again. Then the page has both."""
    found, old = filed().filter(number=number).first(), past.filings().get(number)
    if not (found or old):
        raise Http404
    context: dict[str, Any] = {"number": number, "filing": found, "past": old}
    if found:
        context["redlines"] = proposals.redlines(found)
    if old:
        rules = shipped.rules()
        context["rules"] = {how: [rules[c] for c in cs] for how, cs in rules_of(old).items()}
    return render(request, "filings/public.html", context)


class Atom(Feed[Any, Any]):
    """An entry for each filing, which each step updates."""

    feed_type = Atom1Feed
    link = "/filings/"

    def title(self) -> str:
        return f"{settings.EXCHANGE_NAME}: rule filings"

    def author_name(self) -> str:
        return str(settings.EXCHANGE_NAME)

    def items(self) -> QuerySet[Any]:
        steps = filed().filter(timeline__rule__startswith="Act ")  # a what-if cites none
        return steps.annotate(updated=Max("timeline__at")).order_by("-updated", "-pk")[:PAGE_SIZE]

    def item_title(self, item: Filing) -> str:
        return _printable(item.title)

    def item_description(self, item: Filing) -> str:
        """Readers take it for HTML."""
        return escape(" ".join(f"{name}: {value}." for name, value in item.standing))

    def item_link(self, item: Filing) -> str:
        return item.public_url

    def item_updateddate(self, item: Any) -> datetime:
        updated: datetime = item.updated
        return updated


def _printable(text: str) -> str:
    """XML cannot hold a control character."""
    return "".join(character if character.isprintable() else " " for character in text)
