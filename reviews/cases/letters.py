"""A decision as a letter to one party. The page, the archive and the PDF all set this one text."""

import re
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

from django.conf import settings
from django.http import Http404
from django.utils.dateformat import format as spell

from chxoffice.core import clock
from chxoffice.core.calendar import CHICAGO
from chxoffice.core.citations import rule_url
from chxoffice.core.roles import OFFICE
from chxoffice.members.models import Member
from chxoffice.rulebook import versions
from reviews.cases.case_file import CaseFile
from reviews.cases.models import Deadline, Decision
from reviews.cases.services import spoken

INLINE = 8  # lines of the matter; more go into a schedule after the signature
DAY = "j F Y"
AT_ONCE = timedelta(seconds=10)  # within which a decision starts its deadlines


class Section(NamedTuple):
    heading: str
    lead: str = ""  # in bold
    paragraphs: list[str] = []
    points: list[str] = []  # numbered
    is_rule: bool = False  # on a page, its lead is then a link


class Letter:
    """A party gets its own copy. Staff get the file copy, or that of the party that they name."""

    def __init__(self, case_file: CaseFile, decision: Decision, member: str | None = None) -> None:
        self.case, self.decision = case_file.case, decision
        member = (member or "").strip().upper() or case_file.member
        self.addressees: list[Member] = [
            party for party in self.case.parties.all() if member in (None, party.pk)
        ]
        if member and not (self.addressees and case_file.member in (None, member)):
            raise Http404("No such copy of this decision.")
        self.member = member
        self.exchange: str = settings.EXCHANGE_NAME
        self.address: list[str] = settings.EXCHANGE_ADDRESS
        self.date = spell(decision.at.astimezone(CHICAGO), DAY)
        self.reference = f"Case {self.case.pk}, decision {decision.number}"
        self.rule_url = rule_url(decision.rule, self.case.opened_at)
        self.copy = f"Copy for {member}" if member else "File copy"

    @classmethod
    def numbered(cls, case_file: CaseFile, number: int, member: str | None = None) -> "Letter":
        decisions = list(case_file.decisions())
        if not 1 <= number <= len(decisions):
            raise Http404(f"This case has no decision {number}.")
        return cls(case_file, decisions[number - 1], member)

    @property
    def filename(self) -> str:
        whose = f"-{self.member}" if self.member else ""
        return f"case-{self.case.pk}-decision-{self.decision.number}{whose}.pdf"

    @property
    def to(self) -> list[str]:
        if not self.addressees:
            return ["For the record"]
        if len(self.addressees) > INLINE:
            return [f"Each of the {len(self.addressees):,} parties, in a copy of its own"]
        firms = [f"{party.name} ({party})" for party in self.addressees]
        if len(firms) > 1:
            return firms
        party = self.addressees[0]
        return list(filter(str.strip, [party.contact, *firms, *party.address.splitlines()]))

    @property
    def warning(self) -> str:
        if not self.case.decisions.filter(pk__gt=self.decision.pk).exists():
            return ""
        if not self.case.decisions_replace:
            return "There is a later decision in this case. Read the two together."
        return (
            "A later decision in this case has taken the place of this one."
            " The matter is stated as it stands today."
        )

    @cached_property
    def matter(self) -> list[str]:
        return list(self.case.matter(self.member))

    @property
    def schedule(self) -> list[str]:
        return self.matter if len(self.matter) > INLINE else []

    @property
    def sections(self) -> list[Section]:
        decision, day = self.decision, clock.date_of(self.case.opened_at)
        rule = versions.on(versions.series(decision.rule), day)
        own = " (in the operator's wording)" if rule.is_operators else ""
        listed = f"The schedule to this letter lists the {len(self.matter):,} trades concerned."
        when = f"{self.date} at {decision.at.astimezone(CHICAGO):%H:%M:%S} Chicago time"
        made = f"Decided on {when}. {decision.vote}"
        made = made if decision.vote else f"Decided on {when} by {decision.decided_by}."
        return [
            Section("The matter", paragraphs=[listed] if self.schedule else self.matter),
            Section("The decision", decision.summary, [made]),
            *self._findings(),
            Section(
                "The rule", f"Rule {rule.citation}: {rule.title}{own}", [rule.text], is_rule=True
            ),
            Section(
                "Right of appeal, and what follows", paragraphs=[decision.recourse, *self._moved()]
            ),
        ]

    def _moved(self) -> list[str]:
        """The time that the decision gave, if a closure has since lengthened it."""
        recourse = self.decision.recourse
        if self.warning or "Chicago time" not in recourse:
            return []
        given = self.case.deadlines.filter(member__in=self.addressees, state=Deadline.State.OPEN)
        return [
            f"{each.label} is now due by {spoken(each.due_at)}: that time has since been extended."
            for each in given.filter(starts_at__lte=self.decision.at + AT_ONCE)
            if each.business_days and spoken(each.due_at) not in recourse
        ]

    def _findings(self) -> list[Section]:
        decision, stated = self.decision, []
        if statements := list(decision.statements.all()):
            day = spell(statements[-1].at.astimezone(CHICAGO), DAY)
            instead = ", in place of an earlier one" if statements[1:] else ""
            heading = f"Statement of reasons, added on {day}{instead}"
            stated = [Section(heading, paragraphs=[statements[-1].text])]
        if not decision.findings:
            return stated or [Section("Findings", paragraphs=["No further findings were made."])]
        if not decision.vote:
            return [Section("Findings", paragraphs=decision.findings), *stated]
        lead = f"{decision.decided_by} found as follows."
        return [Section("Findings", paragraphs=[lead], points=decision.findings), *stated]

    @property
    def signature(self) -> list[str]:
        """The lines under the signature. The Secretary signs for a committee."""
        decision = self.decision
        if decision.alone_by is None:
            body = re.sub("^The ", "the ", decision.decided_by)
            return ["Secretary", f"By order of {body}", self.exchange]
        offices = [str(r.label) for r in reversed(OFFICE) if r in decision.alone_by.held_roles]
        return [decision.decided_by, *offices[:1], self.exchange]
