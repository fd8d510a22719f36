"""What narrows the queue, and each kind's own list."""

import re
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.text import capfirst
from django_filters import ChoiceFilter

from chxoffice.members.filters import MemberCode
from chxoffice.members.models import Member, User
from chxoffice.ui.filters import Period
from chxoffice.ui.tags import words
from matching.securities.filters import Symbol
from matching.securities.lookup import stored
from matching.securities.models import Security
from reviews.cases import finding
from reviews.cases.models import UNOWNED, Case, Decision, Entry, Note

MOST_WORDS = 10
STATES = {"open": Q(closed_at=None), "closed": ~Q(closed_at=None), "any": Q()}


def with_words(text: str, user: User) -> Q:
    """Each word is somewhere in the case, or is its number or that of one of its trades."""
    found = Q()
    typed = text.replace("\0", " ").split()[:MOST_WORDS]
    for word in [w for w in typed if w.lower() not in ("case", "trade")] or typed:
        firms = Member.objects.filter(Q(pk=word.upper()) | Q(name__icontains=word))
        places: list[QuerySet[Any, Any]] = [
            Case.parties.through.objects.filter(member__in=firms),
            Entry.objects.filter(text__icontains=word),
            Decision.objects.filter(Q(summary__icontains=word) | Q(reasons__icontains=word)),
            Decision.objects.filter(statements__text__icontains=word),
            *([] if user.member_id else [Note.objects.filter(text__icontains=word)]),
        ]
        anywhere = Q(title__icontains=word) | of_kind(word)
        if Security.objects.filter(pk=(symbol := stored(word))).exists():
            anywhere |= finding.about_security(symbol)
        for rows in places:
            anywhere |= Q(pk__in=rows.values("case"))
        if (digits := word.removeprefix("#").replace(",", "")).isdecimal() and len(digits) < 19:
            anywhere = Q(pk=int(digits)) | finding.about_trade(int(digits)) | _titled(digits)
        found &= anywhere
    return found


def of_kind(word: str) -> Q:
    singular = word.lower().removesuffix("s")
    names = Case.kinds().items()
    return Q(kind__in=[kind for kind, name in names if singular in re.split("[ -]", name.lower())])


def _titled(digits: str) -> Q:
    """A number counts only as a whole word, or case 2 would be every case of 2026."""
    return Q(title__regex=rf"(^|[^0-9]){digits}($|[^0-9])")


class CaseFilters(Period):
    time_field = "opened_at"
    usual_status = "any"

    status = ChoiceFilter(label="Status", method="at_status", empty_label=None)
    owner = ChoiceFilter(label="Owner", method="owned", empty_label="Anyone")
    member = MemberCode(label="Member", method="with_party")
    symbol = Symbol(label="Symbol", method="in_security")

    def __init__(self, data: Any, queryset: QuerySet[Any], *, request: Any) -> None:
        status = data.get("status") or self.usual_status
        super().__init__({**data, "status": status}, queryset, request=request)
        seen = queryset.order_by()
        statuses = set(seen.values_list("status", flat=True).distinct())
        if status.isidentifier():  # the last such case may have moved on since it was chosen
            statuses.add(status)
        names = [*STATES, *sorted(statuses - STATES.keys())]
        choices = [(name, capfirst(words(name))) for name in names]
        self.filters["status"].extra |= {"choices": choices, "initial": self.usual_status}
        if request.user.member_id:
            del self.filters["owner"]
            return
        staff = User.objects.filter(is_staff=True, member=None).values_list("pk", "username")
        self.filters["owner"].extra["choices"] = [("me", "Me"), ("none", "Nobody"), *staff]

    def within(self, rows: QuerySet[Any], name: str, moment: datetime) -> QuerySet[Any]:
        return super().within(rows, name, moment).order_by(*rows.query.order_by)

    def at_status(self, rows: QuerySet[Any], name: str, status: str) -> QuerySet[Any]:
        return rows.filter(STATES.get(status, Q(status=status)))

    def owned(self, rows: QuerySet[Any], name: str, owner: str) -> QuerySet[Any]:
        if owner == "none":
            return rows.filter(UNOWNED)
        return rows.filter(owner=self.request.user if owner == "me" else owner)

    def with_party(self, rows: QuerySet[Any], name: str, code: str) -> QuerySet[Any]:
        return rows.filter(parties=code.upper())

    def in_security(self, rows: QuerySet[Any], name: str, symbol: str) -> QuerySet[Any]:
        return rows.filter(finding.about_security(stored(symbol)))


def kinds() -> list[tuple[str, str]]:
    return sorted(Case.kinds().items(), key=lambda pair: pair[1])


class QueueFilters(CaseFilters):
    usual_status = "open"

    kind = ChoiceFilter(label="Kind", choices=kinds, empty_label="Any")
