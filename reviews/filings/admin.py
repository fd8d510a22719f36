from datetime import datetime
from itertools import islice
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet, Sum
from django.http import HttpRequest

from chxoffice.rulebook import filed
from chxoffice.ui import charts
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.pages import Page, paged
from chxoffice.ui.tags import pill
from matching.analysis.whatif import Change
from matching.journal.models import Record, order_key
from matching.trading.models import Order
from reviews.cases.models import OVERSIGHT
from reviews.filings import findings
from reviews.filings.models import Part, WhatIf


@admin.register(WhatIf)
class WhatIfAdmin(ReadOnlyAdmin):
    section = "Rulebook"
    roles = OVERSIGHT
    list_display = ["__str__", "proposed", "progress", "asked_by"]
    facts = ["filing", "proposed", "asked_by"]
    panels = "filings/what_if.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[WhatIf]:
        return WhatIf.objects.select_related("filing", "asked_by").defer("fates", "report")

    def proposed(self, replay: WhatIf) -> str:
        return "\n".join(filed.in_words(*item) for item in replay.changes.items()) or "No parameter"

    def progress(self, replay: WhatIf) -> str:
        return pill(replay.status)

    def panel_context(self, request: HttpRequest, subject: WhatIf) -> dict[str, Any]:
        compared = list(subject.compared())
        if any(trial.status in ("queued", "running") for trial in compared):
            total = sum(trial.total for trial in compared)
            done = Part.objects.filter(trial__in=compared).aggregate(n=Sum("done", default=0))["n"]
            return {"is_running": True, "done": min(done, total), "total": total}
        if not subject.report:
            return {}
        as_was, proposed = (
            [(datetime.fromisoformat(at), shares) for at, shares in line]
            for line in subject.report["volume_by_time"]
        )
        lines = [("As it was", "soft", as_was), ("As proposed", "accent", proposed)]
        finished = [trial for trial in compared if trial.report]
        return {
            "report": subject.report,
            "compared": finished,
            "measures": _side_by_side(finished),
            "chart": charts.Chart(lines, label="{:,}".format),
            "page": _changed_orders(request, subject),
        }


def _side_by_side(trials: list[WhatIf]) -> list[tuple[str, str, list[str]]]:
    """Each measure as it was, and under each proposal."""
    rows: dict[tuple[int, str], tuple[str, list[str]]] = {}
    for place, trial in enumerate(trials):
        report: Any = trial.report
        totals = [*report["measures"], ("Orders changed", "0", f"{report['changed']:,}")]
        totals = totals if trial.days else []
        if (on_cases := report.get("cases", {})).get("tried"):
            totals.append(("Cases changed", "0", f"{on_cases['changed']:,}"))
        gains = [(f"{row[0]} gains", "$0.00", row[-1]) for row in report.get("gains", [])]
        for group, each in enumerate([totals, report["endings"], gains if trials[1:] else []]):
            for name, was, new in each:
                rows.setdefault((group, name), (was, [was] * len(trials)))[1][place] = new
    return [(name, *row) for (_, name), row in sorted(rows.items(), key=lambda row: row[0][0])]


def _changed_orders(request: HttpRequest, trial: WhatIf) -> Page:
    """Each with its order, whose page tells its story."""

    def rows(start: int, stop: int) -> list[tuple[Change, Order | None]]:
        changes = list(islice(findings.changes(trial, start), stop - start))
        keys = [order_key(change.member, change.date, change.id) for change in changes]
        ids = dict(Record.objects.filter(key__in=keys).values_list("key", "pk"))
        orders = Order.objects.in_bulk(ids.values())
        return [(c, orders.get(ids.get(key))) for c, key in zip(changes, keys, strict=True)]

    return paged(request, rows)
