"""The real filings from which the rulebook comes, read from past.toml."""

import tomllib
from datetime import date
from functools import cache
from pathlib import Path

import msgspec


class PastFiling(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    number: str
    description: str
    path: str
    status: str  # where its pages leave it
    rules_from: date
    dated_by: str
    steps: list[tuple[date, str]]
    release: str = ""
    comments_due: date | None = None
    also_amends: tuple[str, ...] = ()  # rules that an earlier filing made

    @property
    def filed_on(self) -> date | None:
        return next((day for day, step in self.steps if step.startswith("Filed")), None)

    @property
    def rule(self) -> str:
        return f"Act {self.path}"


@cache
def filings() -> dict[str, PastFiling]:
    """By number, oldest first."""
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {f.number: f for f in msgspec.convert(entries["filing"], list[PastFiling])}
