from typing import Any

from django.shortcuts import redirect
from django.utils.http import urlencode
from rest_framework import serializers

from chxoffice.core.roles import Role
from chxoffice.rulebook import filed
from chxoffice.ui.backoffice import address
from chxoffice.ui.operations import operation
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Facts, Procedure, register
from reviews.filings import forms, proposals, replays, steps
from reviews.filings.editor import RuleForm
from reviews.filings.models import Filing, WhatIf
from reviews.filings.trial_form import TrialForm

COUNSEL = [Role.COUNSEL]
AMENDING: dict[str, Any] = {
    "roles": COUNSEL,
    "when": lambda user, filing: filing.status in ("draft", *steps.MOVES["amended"].before),
    "why": "It can no longer be amended.",
}


def day(name: str) -> serializers.DateField:
    return serializers.DateField(source=f"case.{name}", allow_null=True)


@register
class Filings(Procedure):
    model = Filing
    route = "filings"
    section = "Rulebook"
    panels = "filings/panels.html"

    class Fields(Procedure.Fields):
        number = serializers.CharField(source="case.number")
        description = serializers.CharField(source="case.description")
        path = serializers.CharField(source="case.path")
        changes = serializers.DictField(source="case.changes")
        texts = serializers.DictField(source="case.texts")
        adds = serializers.ListField(source="case.adds", child=serializers.DictField())
        repeals = serializers.ListField(source="case.repeals", child=serializers.CharField())
        pilot_expires = day("pilot_expires")
        comments_due = day("comments_due")
        action_due = day("action_due")
        abrogable_until = day("abrogable_until")
        operative_on = day("operative_on")
        in_force_from = day("in_force_from")
        overlaps = serializers.SerializerMethodField()

        def get_overlaps(self, case_file: CaseFile) -> list[str]:
            return [other.number for other, _ in case_file.case.overlaps()]

    def facts(self, case_file: CaseFile) -> Facts:
        filing = case_file.case
        dates = {
            "Filed": filing.filed_on,
            "Published": filing.published_on,
            "Comments due": filing.comments_due,
            "Commission's action due": filing.action_due,
            "May be abrogated until": filing.abrogable_until,
            "Operative": filing.operative_on,
            "In the engine from": filing.in_force_from,
            "Pilot's last day": filing.pilot_expires,
        }
        return [("Path", filing.path), *((name, date) for name, date in dates.items() if date)]

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        filing = case_file.case
        replays = filing.trials.defer("report", "fates").order_by("-pk")
        may_amend = "rule_text" in self.offered(case_file.user, filing)
        return {"redlines": proposals.redlines(filing), "replays": replays, "may_amend": may_amend}

    @operation("Draft a filing", forms.DraftForm, roles=COUNSEL, on_list=True)
    def create(self, request: Any, **fields: Any) -> Any:
        """Rules are changed, added and repealed afterwards, from the draft's page."""
        filing = proposals.draft(request.user, **fields)
        if citation := request.GET.get("citation"):  # it was begun from that rule's page
            return redirect(f"{address(filing, 'rule_text')}?{urlencode({'citation': citation})}")
        return filing

    @operation("Copy a model filing", forms.CopyForm, roles=COUNSEL, on_list=True)
    def from_model(self, request: Any, **fields: Any) -> Filing:
        """One of today's market rules, as a draft. Try it on past days, change it, and file it."""
        return proposals.copy_model(request.user, **fields)

    @operation(
        "Give the Preferred DPM pilot its end",
        forms.UntilForm,
        roles=COUNSEL,
        on_list=True,
        when=lambda user, _: not Filing.objects.filter(number=steps.DPM_PILOT).exists(),
        why="It has one.",
    )
    def dpm_pilot(self, request: Any, **fields: Any) -> Filing:
        """It ships switched on. With a last day it lapses, or is extended, like any pilot."""
        return steps.adopt_dpm_pilot(request.user, **fields)

    @operation(
        "Revise",
        forms.RevisionForm,
        roles=COUNSEL,
        when=lambda user, f: f.status == "draft",
        why="Only a draft: amend it with a step.",
    )
    def revision(self, request: Any, filing: Filing, **fields: Any) -> None:
        proposals.revise(request.user, filing, **fields)

    @operation("Change a rule", RuleForm, **AMENDING)
    def rule_text(self, request: Any, filing: Filing, date: Any = None, **edit: Any) -> None:
        """New text reinstates a repealed rule. Once it is filed, this is an amendment."""
        steps.change_rules(request.user, filing, lambda f: proposals.edited(f, **edit), date)

    @operation("Add a rule", forms.AddedRuleForm, **AMENDING)
    def added_rule(self, request: Any, filing: Filing, **rule: str) -> None:
        """Staff enforce it. It replaces any that this filing adds under the same citation."""

        def change(filing: Filing) -> dict[str, Any]:
            return {"adds": [*(r for r in filing.adds if r["citation"] != rule["citation"]), rule]}

        steps.change_rules(request.user, filing, change)

    @operation("Repeal a rule", forms.RepealForm, **AMENDING)
    def repealed_rule(self, request: Any, filing: Filing, citation: str) -> None:
        """What the rule does ends on the operative date. Cases that have begun run their course."""
        steps.change_rules(request.user, filing, lambda f: {"repeals": [*f.repeals, citation]})

    @operation("Leave a rule out", forms.DroppedRuleForm, **AMENDING)
    def dropped_rule(self, request: Any, filing: Filing, citation: str) -> None:
        """The filing no longer adds, repeals or changes it."""

        def change(filing: Filing) -> dict[str, Any]:
            return {
                "texts": {c: text for c, text in filing.texts.items() if c != citation},
                "adds": [rule for rule in filing.adds if rule["citation"] != citation],
                "repeals": [c for c in filing.repeals if c != citation],
                "changes": {
                    n: v for n, v in filing.changes.items() if filed.owners()[n] != citation
                },
            }

        steps.change_rules(request.user, filing, change)

    @operation("What if", TrialForm, roles=COUNSEL)
    def what_if(self, request: Any, filing: Filing, **fields: Any) -> WhatIf:
        """Try the proposal on past days' orders, and on past cases. Nothing live is touched."""
        return replays.ask(request.user, filing, **fields)

    @operation(
        "Record a step",
        forms.StepForm,
        roles=COUNSEL,
        when=lambda user, f: any(f.status in move.before for move in steps.MOVES.values()),
        why="It has no step left.",
    )
    def steps(self, request: Any, filing: Filing, **fields: Any) -> None:
        """A change reaches the engine as the next trading day begins, and never earlier."""
        steps.record(request.user, filing, **fields)

    @operation(
        "Record a comment letter",
        forms.LetterForm,
        roles=COUNSEL,
        when=lambda user, f: f.filed_on,
        why="Comments come once it is filed.",
    )
    def letters(self, request: Any, filing: Filing, **fields: Any) -> None:
        steps.record_letter(request.user, filing, **fields)
