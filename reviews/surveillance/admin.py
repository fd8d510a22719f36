"""The analyst's desk."""

from collections import Counter
from typing import Any

from django.contrib import admin
from django.db.models import Case, QuerySet, Value, When
from django.utils.http import urlencode
from django_filters import ChoiceFilter

from chxoffice.members.filters import MemberCode
from chxoffice.rulebook import filed, versions
from chxoffice.ui.backoffice import ReadOnlyAdmin, address
from chxoffice.ui.downloads import Table
from chxoffice.ui.filters import Period
from chxoffice.ui.forms import ReasonsForm
from chxoffice.ui.operations import operation
from chxoffice.ui.tags import pill
from matching.analysis.episode import Episode
from matching.securities.filters import Symbol
from matching.securities.lookup import stored
from matching.trading.filters import number_in
from reviews.cases.procedure import PROCEDURES
from reviews.surveillance import alerts, forms, inquiries, scans
from reviews.surveillance.models import WAITING, WATCHERS, Alert, Scan, Trial

SHOWN = 50
Status = Alert.Status
DEALT_WITH = Case(When(status__in=WAITING, then=Value(0)), default=Value(1))


class AlertFilter(Period):
    time_field = "starts"

    status = ChoiceFilter(choices=Status.choices, empty_label="Any")
    kind = ChoiceFilter(label="Pattern", choices=Alert.Kind.choices, empty_label="Any")
    member = MemberCode(label="Member", method="of_member")
    symbol = Symbol(label="Symbol", method="in_security")

    def within(self, rows: QuerySet[Any], *args: Any) -> QuerySet[Any]:
        """They stay in their rank."""
        return super().within(rows, *args).order_by(*rows.query.order_by)

    def of_member(self, rows: QuerySet[Alert], name: str, code: str) -> QuerySet[Alert]:
        return rows.filter(member=code.upper())

    def in_security(self, rows: QuerySet[Alert], name: str, symbol: str) -> QuerySet[Alert]:
        return rows.filter(security=stored(symbol))


class Desk(ReadOnlyAdmin):
    section = "Conduct"
    roles = WATCHERS


def _scan(self: Any, request: Any, **fields: Any) -> Scan:
    """Each day is read after its close anyway. A second reading raises no alert twice."""
    return scans.ask(request.user, **fields)


def _try(self: Any, request: Any, **fields: Any) -> Trial:
    """It raises no alert and changes nothing. A threshold is changed by a filing."""
    return scans.try_threshold(request.user, **fields)


SCAN = operation("Scan a day", forms.ScanForm, roles=WATCHERS, on_list=True)(_scan)
TRY = operation("Try a threshold", forms.TrialForm, roles=WATCHERS, on_list=True)(_try)


@admin.register(Alert)
class AlertAdmin(Desk):
    leads_section = True
    ordering = [DEALT_WITH.asc(), "-score", "-pk"]
    list_display = ["name", "score", "member", "security", "day", "times", "at_stake", "standing"]
    facts = ["standing", "member", "security", "day", "starts", "ends", "at_stake", "score"]
    filters = AlertFilter
    panels = "surveillance/alert.html"
    scan, trial = SCAN, TRY

    @admin.display(description="alert", ordering="kind")
    def name(self, alert: Alert) -> str:
        return f"{alert.pk}. {alert.get_kind_display()}"

    @admin.display(description="status", ordering="status")
    def standing(self, alert: Alert) -> str:
        return pill(alert.status)

    @admin.display(ordering="dollars")
    def at_stake(self, alert: Alert) -> str:
        return f"${alert.dollars:,}"

    def stage(self, alert: Alert) -> str:
        """A scan or an answer that came meanwhile should be read first."""
        last = alert.steps.last()
        return f"{alert.status}, with the latest step “{last}” ({alert.steps.count()} in all)"

    def buttons(self, request: Any, alert: Any) -> list[tuple[str, str]]:
        """With the forms that bring a case, filled in from it."""
        buttons = super().buttons(request, alert)
        if alert and alert.is_waiting:
            facts = {"member": alert.member_id, "rule": alert.rule, "conduct_on": alert.day}
            query = urlencode(facts | {"alerts": alert.pk, "grounds": alert.why})
            for route, name in (("proceedings", "charge"), ("fines", "conduct")):
                kind = PROCEDURES[route]
                if offered := kind.offered(request.user, None).get(name):
                    buttons.append((offered.label, f"{address(kind.model, name)}?{query}"))
        return buttons

    def export(self, rows: QuerySet[Alert]) -> Table:
        names = [
            "id",
            "kind",
            "member",
            "security",
            "day",
            "starts",
            "ends",
            "times",
            "dollars",
            "score",
            "status",
            "rule",
            "why",
        ]
        return names, rows.values_list(*names).iterator()

    def panel_context(self, request: Any, alert: Alert) -> dict[str, Any]:
        asked = number_in(request.GET.get("episode", "1")) or 0
        number = asked if asked <= len(alert.episodes) else 0
        scene = alert.scene(number, back=f"{address(alert)}?episode={number}")
        others = Alert.objects.filter(member=alert.member_id).exclude(pk=alert.pk)
        return {
            "history": (),  # its steps say the same
            "episode": Episode(scene, request.user),
            "number": number,
            "points": alerts.score_in_parts(alert),
            "steps": alert.steps.select_related("actor", "case"),
            "orders": alert.orders()[:SHOWN],
            "others": others.order_by("-day", "-pk")[:10],
        }

    @operation(
        "Ask the member",
        forms.AskForm,
        roles=WATCHERS,
        when=lambda _, alert: inquiries.may_ask(alert),
        why="Only while the alert is open, and no answer is still due.",
        done="{subject.member_id} has been asked, in case {result.pk}.",
    )
    def ask(self, request: Any, alert: Alert, **fields: Any) -> Any:
        """This is the first that the member hears of it. It is not shown the alert."""
        return inquiries.ask(request.user, alert, **fields)

    @operation(
        "Refer",
        ReasonsForm,
        roles=WATCHERS,
        when=lambda _, alert: alert.status in (Status.OPEN, Status.ASKED),
        why="Only while the alert is open.",
    )
    def refer(self, request: Any, alert: Alert, reasons: str) -> None:
        """Counsel is sent your reasons, and decides on a charge. Any inquiry is closed."""
        alerts.refer(request.user, alert, reasons=reasons)

    @operation(
        "Close",
        ReasonsForm,
        roles=WATCHERS,
        when=lambda _, a: a.is_waiting,
        why="It is dealt with.",
    )
    def close(self, request: Any, alert: Alert, reasons: str) -> None:
        """No member reads your reasons. Any inquiry is closed. If referred, counsel is told."""
        alerts.close(request.user, alert, reasons=reasons)

    @operation(
        "Reopen",
        ReasonsForm,
        roles=WATCHERS,
        when=lambda _, alert: alert.status == Status.CLOSED,
        why="It is not closed.",
    )
    def reopen(self, request: Any, alert: Alert, reasons: str) -> None:
        alerts.reopen(request.user, alert, reasons=reasons)


class JobAdmin(Desk):
    list_select_related = ["asked_by"]

    @admin.display(description="status")
    def standing(self, job: Scan | Trial) -> str:
        return pill(job.state)

    @admin.display(description="asked by")
    def asker(self, job: Scan | Trial) -> object:
        return job.asked_by or "The close"


@admin.register(Scan)
class ScanAdmin(JobAdmin):
    list_display = ["day", "asker", "asked_at", "raised", "standing"]
    facts = ["day", "asker", "asked_at"]
    panels = "surveillance/scan.html"
    scan = SCAN

    def panel_context(self, request: Any, scan: Scan) -> dict[str, Any]:
        return {"alerts": Alert.objects.filter(day=scan.day).order_by("-score")[:SHOWN]}


@admin.register(Trial)
class TrialAdmin(JobAdmin):
    list_display = ["tried", "first_day", "last_day", "asker", "standing"]
    facts = ["tried", "in_force", "first_day", "last_day", "asker", "asked_at"]
    panels = "surveillance/trial.html"
    trial = TRY

    def tried(self, trial: Trial) -> str:
        return filed.in_words(trial.threshold, trial.value)

    @admin.display(description="in force on the last day")
    def in_force(self, trial: Trial) -> str:
        return filed.about(trial.threshold).words(
            versions.parameters(trial.last_day)[trial.threshold]
        )

    def panel_context(self, request: Any, trial: Trial) -> dict[str, Any]:
        raised = Alert.objects.filter(day__range=(trial.first_day, trial.last_day))
        known = {(str(a.day), a.kind, a.member_id, a.security_id): a for a in raised}
        rows = [
            row | {"alert": known.get((row["day"], row["kind"], row["member"], row["symbol"]))}
            for row in sorted(trial.rows, key=lambda row: row["change"] == "kept")[: 10 * SHOWN]
        ]
        counts = Counter(row["change"] for row in trial.rows)
        return {"rows": rows, "counts": dict(counts), "rule": filed.owners()[trial.threshold]}
