"""A case as one user may read it. Pages, the API and the archive all read through this."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import Http404

from chxoffice.members.models import Member, User
from reviews.cases.models import Attachment, Case, Deadline, Decision, Entry, Note


class CaseFile:
    def __init__(self, user: User, case: Case) -> None:
        self.user = user
        self.case: Any = case.specific
        self.inside = case.is_inside(user)
        self.member = None if self.inside else user.member_id  # the party reading; None: staff
        self.handles = self.inside and not user.member_id  # sees its owner and notes

    @classmethod
    def of(cls, user: User, pk: int, model: type[Case] = Case) -> "CaseFile":
        """To a member, another's case does not exist."""
        cases = model._default_manager.filter(id=pk)  # `pk` would overflow on SQLite
        if case := cases.filter(Case.visible(user)).first():
            return cls(user, case)
        if user.member_id or not cases.exists():
            raise Http404("No such case.")
        raise PermissionDenied("This case is not part of your role.")

    def timeline(self) -> QuerySet[Entry]:
        entries = Entry.objects.filter(case=self.case).select_related("actor").order_by("pk")
        return entries if self.inside else entries.filter(Q(shared=True) | Q(member=self.member))

    def attachments(self) -> QuerySet[Attachment]:
        papers = Attachment.objects.filter(case=self.case).defer("data").order_by("pk")
        return papers if self.inside else papers.filter(self.case.papers_for(self.member))

    def deadlines(self) -> QuerySet[Deadline]:
        running = Deadline.objects.filter(case=self.case, state="open").order_by("due_at")
        return running if self.inside else running.filter(member=self.member)

    def decisions(self) -> QuerySet[Decision]:
        return Decision.objects.filter(case=self.case).order_by("pk")

    def ballots(self) -> list[Any]:
        """Deliberation is the Exchange's own. A party gets the decision and its reasons."""
        ballots = self.case.ballots.order_by("-pk")
        return list(ballots.prefetch_related("panel__user", "votes")) if self.inside else []

    def matter(self) -> list[str]:
        return list(self.case.matter(self.member))

    def notes(self) -> QuerySet[Note]:
        notes = Note.objects.filter(case=self.case).select_related("author").order_by("pk")
        return notes if self.handles else notes.none()

    def parties(self) -> list[Member]:
        """A party is not told who else is one: a disruption's would be the whole market."""
        return list(self.case.parties.all()) if self.inside else []

    def symbols(self) -> list[str]:
        return list(self.case.symbols_for(self.member))

    def related(self) -> QuerySet[Case]:
        cases = Case.objects.filter(Case.visible(self.user), self.case.related(self.member))
        return cases.exclude(pk=self.case.pk).order_by("-pk")
