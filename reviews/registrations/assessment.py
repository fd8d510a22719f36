"""What the Exchange knows of an applicant and of its securities, for the committee to weigh."""

from collections import defaultdict
from typing import Any, NamedTuple

from django.db.models import Count, Q

from matching.securities.models import Security
from reviews.cases.case_file import CaseFile
from reviews.cases.models import Case
from reviews.registrations.models import FACTORS, HELD, Application, QuotingDay, Registration

MOST_PAST = 20


class Factor(NamedTuple):
    name: str
    statement: str
    facts: list[tuple[str, object]]


class Wanted(NamedTuple):
    security: Security
    outcome: str
    makers: list[Registration]


def factors(application: Application) -> list[Factor]:
    member = application.member
    days = QuotingDay.objects.filter(registration__member=member)
    breaches = QuotingDay.breaches().filter(registration__member=member)
    held = member.registrations.aggregate(
        now=Count("pk", filter=Q(status__in=HELD)), past=Count("pk", filter=~Q(status__in=HELD))
    )
    limit = f"${member.max_value:,}" if member.max_value else "No limit"
    record: list[list[tuple[str, object]]] = [
        [("Kind of member", member.get_kind_display()), ("Largest order", limit)],
        [
            ("Days of quoting measured", days.count()),
            ("Days in breach of quoting", breaches.count()),
            ("Kill switch on", member.blocked),
        ],
        [
            ("Executions here", f"{member.executions.count():,}"),
            ("Registrations held", held["now"]),
            ("Registrations ended", held["past"]),
        ],
        [("Active users", member.users.filter(is_active=True).count())],
        [("Suspended now", member.suspended)],
    ]
    return [
        Factor(name, getattr(application, name), facts)
        for name, facts in zip(FACTORS, record, strict=True)
    ]


def discipline(case_file: CaseFile) -> list[tuple[Case, bool]]:
    """The firm's latest fines and proceedings, and whether this reader may open each."""
    past = Case.objects.filter(parties=case_file.case.member, kind__in=["fine", "proceeding"])
    readable = set(past.filter(Case.visible(case_file.user)).values_list("pk", flat=True))
    return [(case, case.pk in readable) for case in past.order_by("-pk")[:MOST_PAST]]


def securities(case_file: CaseFile) -> list[Wanted]:
    """Who makes markets in each is shown only on the Exchange's side."""
    application: Application = case_file.case
    makers: dict[Any, list[Registration]] = defaultdict(list)
    if case_file.inside:
        held = Registration.objects.filter(security__in=application.symbols, status__in=HELD)
        for registration in held.order_by("member"):
            makers[registration.security_id].append(registration)
    outcomes = dict.fromkeys(application.refused_symbols, "disapproved")
    outcomes |= dict.fromkeys(application.approved_symbols, "approved")
    return [
        Wanted(security, outcomes.get(security.pk, application.status), makers[security.pk])
        for security in application.securities.order_by("pk")
    ]
