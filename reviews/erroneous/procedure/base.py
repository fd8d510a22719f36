"""What the three kinds of case about trades share."""

from collections.abc import Iterable, Iterator
from typing import Any

from rest_framework import serializers

from chxoffice.core.roles import Role
from chxoffice.tables import writing
from matching.engine import wire
from matching.journal import history
from matching.trading import reports
from reviews.cases import deadlines
from reviews.cases.case_file import CaseFile
from reviews.cases.procedure import Procedure
from reviews.cases.serializers import Due
from reviews.erroneous import officers, slips
from reviews.erroneous.models import Disruption

DECIDERS = [Role.OFFICER, Role.CEO]
SHOWN = 100
NO_APPEAL = "No time to appeal is running for your firm."
UNDESIGNATED = "The Chief Executive Officer has not designated you, under Designated officers."


def at_stage(*statuses: str) -> Any:
    return lambda user, case: case.status in statuses


def may_appeal(user: Any, case: Any) -> bool:
    return deadlines.is_running(case, "appeal", user.member_id)


def may_correct(user: Any, case: Any) -> bool:
    is_ceos = isinstance(case, Disruption) and user.has_role(Role.CEO)
    return (is_ceos or user in officers.designated()) and not slips.refusal(case)


def why_no_correction(user: Any, case: Any) -> str:
    refused = slips.refusal(case)
    return refused.detail if refused else UNDESIGNATED


class TradeProcedure(Procedure):
    section = "Trade reviews"
    panels = "erroneous/panels.html"

    class Fields(Procedure.Fields):
        trades = serializers.SerializerMethodField()
        appeal_due = Due("appeal")

        def get_trades(self, case_file: CaseFile) -> list[int]:
            return list(case_file.case.trades_of(case_file.member).values_list("pk", flat=True))

    def panel_context(self, case_file: CaseFile) -> dict[str, Any]:
        trades = case_file.case.trades_of(case_file.member)
        shown = list(trades.prefetch_related("corrections", "executions__order")[:SHOWN])
        return {"rows": [(trade, None, None) for trade in shown], "trade_count": trades.count()}

    def archive_files(self, case_file: CaseFile) -> Iterator[tuple[str, Iterable[bytes]]]:
        trades = case_file.case.trades_of(case_file.member)
        yield "trades.csv", writing.csv(*reports.trade_table(trades))
        days = trades.order_by().values_list("security", "security__partition", "day").distinct()
        firm = case_file.user.member_id
        for symbol, partition, day in days:
            # A firm, even on a panel, gets the market data and its own commands. Staff get all.
            own = (
                wire.encode(command) + b"\n"
                for command in history.export(partition, day, symbol)
                if firm is None or history.is_open_to(command, firm)
            )
            yield f"journal/{symbol}-{day}.jsonl", own
