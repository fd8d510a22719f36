"""Running a file of commands through an engine of its own. No database is involved."""

import codecs
import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from itertools import chain, repeat
from typing import Any

from msgspec.structs import replace

from chxoffice.core import calendar
from chxoffice.rulebook import filed, model_filings
from matching.engine import commands, revisions, wire
from matching.engine.exchange import Exchange
from matching.engine.rulebook import Parameters
from matching.engine.wire import Malformed
from matching.journal import engine_inputs
from matching.securities.symbols import Ambiguous, Directory

MAX_LINE = 2**16
MAX_HEAD = 50_000  # commands held back while looking for the first date, or the revision
FIRST_DAY, FIRST_TIME = date(2026, 12, 21), time(9)  # for commands that come before any `at`
# However many of these head an export, its `rules` come straight after them.
OPENING = (
    commands.Controls,
    commands.Security,
    commands.CarriedSale,
    commands.Reference,
    commands.Restriction,
    commands.Halt,
    commands.SystemsHalt,
)
NAMING = (commands.SecurityCommand, commands.CancelAll)


class BadLine(Exception):
    def __init__(self, number: int, problem: object) -> None:
        super().__init__(f"line {number}: {problem}")


def read(file: io.BufferedReader) -> Iterator[commands.Command]:
    """The commands of a JSON Lines file in UTF-8, or UTF-16 with its mark. Raises BadLine."""
    return chain.from_iterable(_respelt(_blocks(file)))


def _respelt(blocks: Iterator[list[commands.Command]]) -> Iterator[list[commands.Command]]:
    """A security keeps the spelling that its `security` command has, and answers to the others."""
    listed = Directory()
    own: set[str | None] = {None}
    for block in blocks:
        if not own.issuperset(map(getattr, block, repeat("symbol"), repeat(None))):
            for command in block:
                if isinstance(command, commands.Security):
                    listed.add(command.symbol)
                    own.add(command.symbol)
                elif isinstance(command, NAMING) and command.symbol and command.symbol not in own:
                    with suppress(Ambiguous):  # the engine rejects it as unknown
                        command.symbol = listed.find(command.symbol) or command.symbol
        yield block


def _decode(line: str) -> commands.Command:
    """pandas and spreadsheets write the whole number 100 as 100.0."""
    try:
        return commands.decode(line)
    except Malformed:
        fields = wire.loads(line)
        for name, value in fields.items() if isinstance(fields, dict) else ():
            usable = isinstance(value, Decimal) and value.is_finite() and value.adjusted() < 20
            if usable and value == value.to_integral():
                fields[name] = int(value)
        return commands.read(fields)


def _blocks(file: io.BufferedReader) -> Iterator[list[commands.Command]]:
    """A block at a time; and where that fails, a line at a time, to find which."""
    utf16 = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    text = io.TextIOWrapper(file, "utf-16" if utf16 else "utf-8-sig", errors="surrogateescape")
    number, today = 0, None
    try:
        while block := text.read(MAX_LINE // 2) + text.readline(MAX_LINE + 1):
            quick = commands.decode_plain(block) if len(block) <= MAX_LINE else []
            if len(quick) == block.count("\n") > 0 and '"at"' not in block:
                number += len(quick)
                yield quick
                continue
            for line in block.removesuffix("\n").split("\n"):
                number += 1
                if len(line) > MAX_LINE:
                    raise Malformed("", f"Longer than {MAX_LINE:,} characters")
                if line.strip():
                    command = _decode(line)
                    today = _check_day(command.at, today) if command.at else today
                    yield [command]
    except Malformed as error:
        raise BadLine(number, error) from None
    except UnicodeError:
        raise BadLine(number + 1, "The text is not valid UTF-16") from None


def run(
    stream: Iterable[commands.Command], overrides: Mapping[str, Any], edition: str = "filed"
) -> Iterator[tuple[commands.Command, Exchange]]:
    """Each command, and the exchange after it. Overrides outrank `rules` commands, and those
    the edition."""
    days = calendar.TradingCalendar()
    revision, stream = _revision_of(iter(stream))
    rules = Parameters.read(
        filed.parameters() | model_filings.changes(edition) | {"revision": revision, **overrides}
    )
    exchange = Exchange(rules, partial(engine_inputs.day_command, days))
    for command in _with_start_time(stream, days):
        if overrides and isinstance(command, commands.Rules):
            command = replace(command, set=command.set | dict(overrides))
        exchange.apply(command)
        yield command, exchange


def _check_day(at: datetime, today: date | None) -> date:
    if not calendar.FIRST_YEAR <= at.year <= calendar.LAST_YEAR:
        raise Malformed("at", f"Expected a year from {calendar.FIRST_YEAR} to {calendar.LAST_YEAR}")
    day = at.astimezone(calendar.CHICAGO).date()
    if today and day < today:
        raise Malformed("at", f"The file goes back from {today} to {day}")
    return day


def _revision_of(stream: Iterator[commands.Command]) -> tuple[int, Iterator[commands.Command]]:
    """An export starts with `day`. The first release's names no revision in its first `rules`."""
    head, others = [], 0
    try:
        for command in stream:
            head.append(command)
            others += not isinstance(command, OPENING)
            if not isinstance(head[0], commands.Day) or others == MAX_HEAD:
                break
            if isinstance(command, commands.Rules):
                return command.set.get("revision", revisions.FIRST), chain(head, stream)
    except BadLine as bad:
        stream = _raising(bad)
    return revisions.NEWEST, chain(head, stream)


def _with_start_time(
    stream: Iterator[commands.Command], days: calendar.TradingCalendar
) -> Iterator[commands.Command]:
    """Undated commands at the head of a file belong to the morning of its first dated one."""
    head = []
    try:
        for command in stream:
            head.append(command)
            if command.at is not None or len(head) == MAX_HEAD:
                break
    except BadLine as bad:  # what came before it is still run
        stream = _raising(bad)
    if head and head[0].at is None:
        first = head[-1].at or calendar.at(FIRST_DAY, FIRST_TIME)
        day = first.astimezone(calendar.CHICAGO).date()
        day = day if days.is_trading_day(day) else days.add_trading_days(day, -1)
        head[0].at = min(first, calendar.at(day, FIRST_TIME))
    return chain(head, stream)


def _raising(error: Exception) -> Iterator[commands.Command]:
    yield from ()
    raise error
