from typing import Any

from rest_framework import serializers
from rest_framework.fields import SkipField

from chxoffice.core.citations import rule_url
from reviews.cases import deadlines
from reviews.cases.models import Attachment, Case, Deadline, Decision, Entry, Note, Statement


class CaseSummarySerializer(serializers.ModelSerializer[Case]):
    class Meta:
        model = Case
        fields = ["id", "title", "status", "opened_at", "closed_at"]


class EntrySerializer(serializers.ModelSerializer[Entry]):
    class Meta:
        model = Entry
        fields = ["at", "text", "rule"]


class DocumentSerializer(serializers.ModelSerializer[Attachment]):
    class Meta:
        model = Attachment
        fields = ["id", "at", "member", "name", "description", "size"]


class DeadlineSerializer(serializers.ModelSerializer[Deadline]):
    class Meta:
        model = Deadline
        fields = ["label", "rule", "member", "due_at"]


class StatementSerializer(serializers.ModelSerializer[Statement]):
    class Meta:
        model = Statement
        fields = ["at", "text"]


class NoteSerializer(serializers.ModelSerializer[Note]):
    author = serializers.CharField()

    class Meta:
        model = Note
        fields = ["at", "author", "text"]


class InternalSerializer(serializers.Serializer[Any]):
    """It is left out for anyone who belongs to a firm."""

    owner = serializers.CharField(source="case.owner", allow_null=True)
    notes = NoteSerializer(many=True)

    def get_attribute(self, case_file: Any) -> Any:
        if not case_file.handles:
            raise SkipField
        return case_file


class DecisionSerializer(serializers.ModelSerializer[Decision]):
    number = serializers.IntegerField()
    vote = serializers.CharField(allow_blank=True)
    statements = StatementSerializer(many=True)
    rule_url = serializers.SerializerMethodField()

    class Meta:
        model = Decision
        fields = [
            "number",
            "at",
            "decided_by",
            "vote",
            "outcome",
            "summary",
            "reasons",
            "statements",
            "recourse",
            "rule",
            "rule_url",
        ]

    def get_rule_url(self, decision: Decision) -> str:
        return rule_url(decision.rule, decision.case.opened_at)


class CaseSerializer(serializers.Serializer[Any]):
    """What every case has."""

    id = serializers.IntegerField(source="case.pk")
    title = serializers.CharField(source="case.title")
    status = serializers.CharField(source="case.status")
    opened_at = serializers.DateTimeField(source="case.opened_at")
    closed_at = serializers.DateTimeField(source="case.closed_at", allow_null=True)
    deadlines = DeadlineSerializer(many=True)
    decisions = DecisionSerializer(many=True)
    documents = DocumentSerializer(source="attachments", many=True)
    timeline = EntrySerializer(many=True)
    internal = InternalSerializer(required=False)


class Due(serializers.DateTimeField):
    """When the latest deadline of a kind falls or fell. With `own`, only the reader's firm's."""

    def __init__(self, kind: str, own: bool = False) -> None:
        super().__init__(allow_null=True, read_only=True)
        self.kind, self.own = kind, own

    def get_attribute(self, case_file: Any) -> Any:
        deadline = deadlines.latest(case_file.case, self.kind, case_file.member)
        return deadline.due_at if deadline and (case_file.member or not self.own) else None
