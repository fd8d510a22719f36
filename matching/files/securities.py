"""Securities, from Nasdaq Trader's directories, Nasdaq's screener, or our own export."""

import json
from collections.abc import Iterable
from typing import Any

from chxoffice.core.tables.reading import Column, Row, key
from chxoffice.core.tables.text import BadFile
from chxoffice.members.models import Member, User
from matching.engine import wire
from matching.files.importing import Import
from matching.journal import intake
from matching.journal.models import Partition
from matching.securities.models import ListingMarket, Security
from matching.securities.services import new_security
from matching.securities.symbols import canonical
from matching.trading.reports import Table

TAPE_CODES = {
    "A": "AMEX",
    "N": "NYSE",
    "P": "ARCA",
    "Z": "BZX",
    "V": "IEX",
    "M": "CHX",
    "Q": "NASDAQ",
}
MARKETS = {
    **{
        key(name): market
        for market, label in ListingMarket.choices
        for name in (market, str(label))
    },
    **{key(code): market for code, market in TAPE_CODES.items()},
    "nyseamerican": "AMEX",
    "nysemkt": "AMEX",
    "bats": "BZX",
    "nysechicago": "CHX",
}
FIRMS = ("specialist", "odd_lot_dealer", "dpm")
# A file may give these for a new security. For an existing one, each has its own procedure.
DECIDED = (
    "model",
    "designated_market",
    "specialist",
    "supermax",
    "improvement",
    "option_class",
    "dpm",
    "edpms",
)


def market(name: str) -> str:
    if key(name) not in MARKETS:
        raise ValueError(f"“{name}” is not a market; there are {', '.join(ListingMarket.values)}")
    return MARKETS[key(name)]


COLUMNS = [
    Column("symbol", ["act symbol", "ticker"], required=True, then=canonical),
    Column("name", ["security name", "company name", "company"], required=True),
    Column("listing_market", ["listing exchange", "exchange", "market"], then=market),
    Column("round_lot", ["round lot size", "lot"], "whole"),
    Column("price_test", then=str.lower),
    *(Column(name, kind="flag") for name in ("traded_on_nyse", "traded_on_amex")),
    Column("designated_market", then=market),
    Column("model", then=str.lower),
    *(Column(name, then=str.upper) for name in FIRMS),
    *(Column(name, kind="whole") for name in ("auto_execution", "auto_acceptance")),
    *(Column(name, kind="flag") for name in ("limit_auto_execution", "supermax")),
    Column("improvement", then=wire.loads),
    Column("option_class", then=str.upper),
    *(
        Column(name, then=lambda codes: codes.upper().split())
        for name in ("edpms", "nasd_participants")
    ),
]


class SecuritiesImport(Import):
    columns = [*COLUMNS, Column("test_issue", kind="flag"), Column("market_category")]

    def plan(self, rows: Iterable[Row]) -> None:
        existing = Security.objects.in_bulk()
        self.members, partitions = set(Member.objects.values_list("pk", flat=True)), Partition.ids()
        self.callers: dict[str, list[str]] = {}
        headings = self.table.headings
        # Nasdaq's own directory names no market, and is the only file with just its tiers.
        ours = (
            "NASDAQ" if "market_category" in headings and "listing_market" not in headings else None
        )
        for row in self.distinct(rows, "symbol"):
            fields = dict(row.values)
            symbol, _ = fields.pop("symbol"), fields.pop("market_category", None)
            if fields.pop("test_issue", False):
                self.skipped["test issue"] += 1
                continue
            security = existing.get(symbol) or new_security(symbol, partitions)
            known = security.listing_market or self.options.get("listing_market")
            fields["listing_market"] = fields.get("listing_market") or ours or known
            if not fields["listing_market"] and "listing_market" not in headings:
                raise BadFile("The file has no listing market: say which one, for new securities.")
            self._plan_one(row, security, fields)

    def _plan_one(self, row: Row, security: Security, given: dict[str, Any]) -> None:
        callers = given.pop("nasd_participants", None) or []
        named = {name: [given[name]] for name in FIRMS if given.get(name)}
        for column, codes in (
            named | {"edpms": given.get("edpms") or [], "nasd_participants": callers}
        ).items():
            for code in set(codes) - self.members:
                self.table.fault(row.line, column, f"There is no member {code}")
        fields = {}
        for name, value in given.items():
            field: Any = Security._meta.get_field(name)
            if value is not None or name not in ("round_lot", "model"):  # those stay as they are
                fields[field.attname] = field.get_default() if value is None else value
        faults, is_new = len(self.table.faults), security._state.adding
        if is_new:
            self.callers[security.pk] = callers
        for name in self.propose(row, security, fields):
            if not is_new and (column := name.removesuffix("_id")) in DECIDED:
                self.table.fault(row.line, column, "Only the back office changes this")
        try:
            if is_new and len(self.table.faults) == faults:
                security.command()
        except wire.Malformed as error:
            self.table.fault(row.line, error.field.partition("[")[0], error.problem)

    def write(self, actor: User | None) -> None:
        self.save(Security, actor)
        link: Any = Security.nasd_participants.through
        link.objects.bulk_create(
            link(security_id=symbol, member_id=code)
            for symbol, codes in self.callers.items()
            for code in set(codes)
        )
        touched = [*self.added, *(security for security, _ in self.changed)]
        intake.submit(actor, [security.command() for security in touched])


def export() -> Table:
    def row(security: Security) -> list[object]:
        special = {
            "improvement": json.dumps(security.improvement) if security.improvement else "",
            "edpms": " ".join(security.edpms),
            "nasd_participants": " ".join(map(str, security.nasd_participants.all())),
        } | {name: getattr(security, f"{name}_id") for name in FIRMS}
        return [
            special[c.name] if c.name in special else getattr(security, c.name) for c in COLUMNS
        ]

    securities = Security.objects.prefetch_related("nasd_participants").iterator(2000)
    return [column.name for column in COLUMNS], map(row, securities)
