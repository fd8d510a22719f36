"""Securities, from Nasdaq's lists, the SEC's, an index's or a fund's, or our own export."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from chxoffice.members.models import Member, User
from chxoffice.runtime import bulk
from chxoffice.tables.reading import Column, Row, key
from chxoffice.tables.text import BadFile
from chxoffice.tables.values import YES
from chxoffice.ui.downloads import Table
from matching.engine import wire
from matching.files import markets
from matching.files.importing import CHUNK, Import
from matching.files.markets import MARKETS as MARKETS
from matching.files.markets import TAPE_CODES as TAPE_CODES
from matching.files.markets import market as market
from matching.journal import intake
from matching.journal.models import Partition
from matching.securities.models import ListingMarket, Security
from matching.securities.services import new_security
from matching.securities.symbols import Ambiguous, Directory, canonical

NOT_STOCK = re.compile(r"cash|money market|future|forward|swap|\bfx\b", re.IGNORECASE)
CASH_NAMES = ("cash", "usd", "usdcash", "usdollar", "usdollars", "cashusd")
SYMBOL = ["act symbol", "ticker", "ticker symbol", "holding ticker", "stock symbol", "issue symbol"]
NAME = [
    "security name",
    "company name",
    "company",
    "security",
    "issue name",
    "title",
    "description",
]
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


COLUMNS = [
    Column("symbol", SYMBOL, required=True, then=canonical),
    Column(
        "name", [*NAME, "holding", "holding name", "holdings", "constituent name"], required=True
    ),
    Column(
        "listing_market",
        ["listing exchange", "primary exchange", "exchange", "market"],
        then=market,
    ),
    Column(
        "round_lot", ["round lot size", "lot size", "lot", "board lot"], "whole", akin=r"\blots?\b"
    ),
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
    columns = [
        COLUMNS[0]._replace(then=str),  # which security it is depends on those that are stored
        COLUMNS[1],
        COLUMNS[2]._replace(then=markets.known_or_new),
        *COLUMNS[3:],
        Column("test_issue", kind="flag"),
        Column("asset_class"),
    ]
    foreign = ["market cap", "market category", "cqs symbol", "security id", "exchange rate"]

    def unwanted(self, cells: Mapping[str, str]) -> str:
        if cells.get("test_issue", "").casefold() in YES:
            return "test issue"
        # A fund's list has its cash and futures too, with a dash where they have no ticker.
        if cells["symbol"] in ("-", "--") or NOT_STOCK.search(cells.get("asset_class", "")):
            return "non-stock holding"
        if cells["symbol"] in ("USD", "CASH") and key(cells["name"]) in CASH_NAMES:
            return "non-stock holding"
        return (
            "unlisted holding"
            if key(cells.get("listing_market", "")).startswith("nomarket")
            else ""
        )

    def plan(self, rows: Iterable[Row]) -> None:
        existing = Security.objects.in_bulk()
        self.members, partitions = set(Member.objects.values_list("pk", flat=True)), Partition.ids()
        self.callers: dict[str, list[str]] = {}
        names_market = "listing_market" in self.table.headings
        # Nasdaq's own directory names no market, and is the only file with just its tiers.
        ours = "NASDAQ" if self.table.has("market category") and not names_market else None
        the_secs = self.table.has("cik")
        for row in self.distinct(self._respelt(rows, existing), "symbol"):
            fields = {n: v for n, v in row.values.items() if n not in ("test_issue", "asset_class")}
            symbol = fields.pop("symbol")
            security = existing.get(symbol) or new_security(symbol, partitions)
            given = fields.get("listing_market") or ours
            if the_secs and given == ListingMarket.CBOE:  # it lists stocks, and not options
                given = "BZX"
            elif given and given not in markets.KNOWN:
                if security.listing_market in markets.KNOWN:  # it may be a namesake abroad
                    self.account.leave_out(row.line, "namesake on an unknown market", symbol)
                    continue
                self.account.mark(
                    row.line, f"The market {given} is unknown, and is kept as written"
                )
            fields["listing_market"] = (
                given or security.listing_market or self.options.get("listing_market")
            )
            if not (fields["listing_market"] or names_market):
                raise BadFile(
                    "The file has no listing market: say which one, for new securities"
                    " (--listing-market).",
                    *self.notes,
                )
            if the_secs and not fields["listing_market"]:
                self.account.leave_out(row.line, "unlisted ticker", symbol)
            else:
                self._plan_one(row, security, fields)

    def _respelt(self, rows: Iterable[Row], existing: Collection[str]) -> Iterator[Row]:
        meant = Directory(existing).settle(row.values["symbol"] for row in self.table.rows)
        # A fund's list runs the class into the root: BRKB.
        run_in = {symbol.replace(".", ""): symbol for symbol in existing if "." in symbol}
        for row in rows:
            symbol = meant[given := row.values["symbol"]]
            if isinstance(symbol, Ambiguous):
                self.table.fault(row.line, "symbol", str(symbol))
                continue
            if symbol not in existing and symbol in run_in:
                if "asset_class" in self.table.headings:
                    symbol = run_in[symbol]
                else:
                    alike = f"{symbol} beside {run_in[symbol]}"
                    self.account.mark(row.line, "New, but like a stored symbol", alike)
            if symbol != given.upper():
                self.account.mark(row.line, "Symbols respelt", f"{given} is {symbol}")
            yield Row(row.line, row.values | {"symbol": symbol})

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
            link(security_id=security.pk, member_id=code)
            for security in self.added
            for code in set(self.callers[security.pk])
        )
        for chunk in bulk.chunks(iter(self.added), CHUNK):
            intake.submit(actor, [security.command() for security in chunk])
        # Read again: what the file does not set may have changed since it was planned.
        for symbols in bulk.chunks((security.pk for security, _ in self.changed), CHUNK):
            intake.submit(actor, [s.command() for s in Security.objects.filter(pk__in=symbols)])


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
