from datetime import datetime
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from chxoffice.rulebook.tags import written
from chxoffice.ui import charts
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.tags import pill
from reviews.cases.models import OVERSIGHT
from reviews.filings.models import WhatIf


@admin.register(WhatIf)
class WhatIfAdmin(ReadOnlyAdmin):
    section = "Rulebook"
    roles = OVERSIGHT
    list_display = ["__str__", "progress", "asked_by"]
    facts = ["filing", "proposed", "asked_by"]
    panels = "filings/what_if.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[WhatIf]:
        return WhatIf.objects.select_related("filing", "asked_by").defer("fates", "report")

    def proposed(self, replay: WhatIf) -> str:
        lines = [f"{name} = {written(value)}" for name, value in replay.changes.items()]
        return "\n".join(lines) or "No parameter"

    def progress(self, replay: WhatIf) -> str:
        return pill(replay.status)

    def panel_context(self, request: HttpRequest, subject: WhatIf) -> dict[str, Any]:
        if not subject.report:
            return {}
        as_was, proposed = (
            [(datetime.fromisoformat(at), shares) for at, shares in line]
            for line in subject.report["volume_by_time"]
        )
        lines = [("As it was", "soft", as_was), ("As proposed", "accent", proposed)]
        return {"report": subject.report, "chart": charts.Chart(lines, label="{:,}".format)}
